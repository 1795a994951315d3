//! The results of Gopalakrishnan's "Five lectures on DPG methods" that can be computed.
