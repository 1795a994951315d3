//! The `riesz` command and its problem files, tested as a user meets them.

mod batch;
mod commands;
mod documentation;
mod folder;
mod form_mistakes;
mod form_mutations;
mod forms;
mod geometry;
mod meshes;
mod mutations;
mod outputs;
mod overrides;
mod physics;
mod problems;
mod refusals;
mod results;
