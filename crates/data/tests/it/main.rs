//! Tests of what data means.
#![cfg(test)]

mod shapes;
