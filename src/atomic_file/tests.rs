use super::*;

fn write(path: &Path, text: &str) -> Result<()> {
    AtomicFile::write_with(path, |file| file.write_all(text.as_bytes()))
}

#[test]
fn a_failed_write_leaves_the_earlier_file_and_nothing_else() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("result");
    write(&path, "earlier").unwrap();
    AtomicFile::check(&path).unwrap();
    AtomicFile::check(&folder.path().join("other")).unwrap();
    let error = AtomicFile::write_with(&path, |file| {
        file.write_all(&[0; 1 << 20])?;
        Err(io::ErrorKind::StorageFull.into())
    });
    assert_eq!(error.unwrap_err().kind(), ErrorKind::Output);
    assert_eq!(fs::read_to_string(&path).unwrap(), "earlier");
    assert_eq!(fs::read_dir(&folder).unwrap().count(), 1);
}

#[test]
fn folders_and_missing_folders_are_refused() {
    let folder = tempfile::tempdir().unwrap();
    for (name, cause) in [(".", "is a folder"), ("new/", "is a folder"), ("a/b", "no folder")] {
        let error = AtomicFile::check(&folder.path().join(name)).unwrap_err();
        assert!(error.is_bad_input() && error.to_string().contains(cause), "{error}");
    }
}

#[cfg(unix)]
#[test]
fn links_are_followed_and_kept() {
    let folder = tempfile::tempdir().unwrap();
    let [link, target, cycle] = ["link", "target", "cycle"].map(|name| folder.path().join(name));
    std::os::unix::fs::symlink("target", &link).unwrap();
    for text in ["new", "replaced"] {
        assert!(same_file(&link, &target) && !same_file(&link, &cycle));
        write(&link, text).unwrap();
        assert!(link.is_symlink());
        assert_eq!(fs::read_to_string(&target).unwrap(), text);
    }
    std::os::unix::fs::symlink("cycle", &cycle).unwrap();
    assert!(AtomicFile::check(&cycle).is_err());
}

#[cfg(unix)]
#[test]
fn permissions_are_those_of_an_ordinary_write() {
    use std::os::unix::fs::PermissionsExt;
    let folder = tempfile::tempdir().unwrap();
    let [ordinary, atomic] = ["ordinary", "atomic"].map(|name| folder.path().join(name));
    let mode = |path: &Path| fs::metadata(path).unwrap().permissions().mode() & 0o777;
    fs::write(&ordinary, "").unwrap();
    write(&atomic, "").unwrap();
    assert_eq!(mode(&atomic), mode(&ordinary));
    fs::set_permissions(&atomic, fs::Permissions::from_mode(0o640)).unwrap();
    write(&atomic, "").unwrap();
    assert_eq!(mode(&atomic), 0o640);
}

#[cfg(unix)]
#[test]
fn a_pipe_is_written_straight_through_and_its_closing_is_reported() {
    use std::io::Read;
    let folder = tempfile::tempdir().unwrap();
    let pipe = folder.path().join("pipe");
    assert!(std::process::Command::new("mkfifo").arg(&pipe).status().unwrap().success());
    AtomicFile::check(&pipe).unwrap();
    std::thread::scope(|scope| {
        let reader = scope.spawn(|| {
            let mut start = [0; 3];
            File::open(&pipe).unwrap().read_exact(&mut start).map(|()| start)
        });
        let error = write(&pipe, &"abc".repeat(1 << 20)).unwrap_err();
        assert_eq!(error.kind(), ErrorKind::Output);
        assert_eq!(&reader.join().unwrap().unwrap(), b"abc");
    });
    assert!(is_stream(&pipe));
}
