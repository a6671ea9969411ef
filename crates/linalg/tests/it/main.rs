//! Tests of the linear algebra, the same for both back ends.
#![cfg(test)]

mod dense;
