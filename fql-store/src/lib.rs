//! FQL's storage: column chunks and a row delta on fjall.
