mod compatibility;
mod refits;
