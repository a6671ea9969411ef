//! The guide for Rust, whose examples run as tests.
#![doc = include_str!("../docs/rust.md")]
