//! Tests of the polynomial spaces.
#![cfg(test)]

mod spans;
