//! Holds the source to the rules of `docs/architecture.md`, and the manual to what it shows.
//!
//! Each rule on the source is also tried on a small example that breaks it, to show that it can fail.

// These hold the rules.
mod cycles;
mod layers;
mod manual;
mod style;

// These read the source.
mod files;
mod modules;
mod tokens;
