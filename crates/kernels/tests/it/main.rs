//! Tests of the public interface.
#![cfg(test)]

mod derivatives;
mod names;
mod reference;
