//! What riesz promises, checked through its public API. It is one program, so that it links once
//! and all its tests share one GPU.

mod equations;
mod support;
mod theory;
