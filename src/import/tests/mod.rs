//! Whole files through the whole pipeline.

mod layouts;
mod misreads;
mod robustness;
mod support;
mod times;
mod values;
