//! The riftvm optimiser.
