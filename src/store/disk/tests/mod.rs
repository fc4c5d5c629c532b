//! The store on a simulated disk that loses power, fails, hangs and rots.

mod damage;
mod disk;
mod hangs;
mod migration;
mod power;
mod workload;
