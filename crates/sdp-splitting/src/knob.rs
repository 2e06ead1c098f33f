#![allow(missing_docs)]
#[macro_export]
macro_rules! knob {
    ($name:literal, $default:expr) => {{
        static V: std::sync::OnceLock<f64> = std::sync::OnceLock::new();
        *V.get_or_init(|| std::env::var($name).ok().map_or($default as f64, |v| v.parse().unwrap()))
    }};
}
