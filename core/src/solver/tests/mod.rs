mod cases;
mod jacobian;
mod kernels;
mod models;
mod newton;
