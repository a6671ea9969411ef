//! Tests of the public interface.
#![cfg(test)]

mod lanes;
mod operators;
mod points;
mod taylor;
