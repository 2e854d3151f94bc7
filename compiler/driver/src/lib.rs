//! Compiles, links and optimises riftvm programs.
