//! The operations that the elementary functions are made of. Whether they are emitted or carried out, the bits are the same.

/// Conditions are masks.
pub trait Arithmetic {
    type Value: Copy + From<f64>;

    fn add(&mut self, x: impl Into<Self::Value>, y: impl Into<Self::Value>) -> Self::Value;
    fn subtract(&mut self, x: impl Into<Self::Value>, y: impl Into<Self::Value>) -> Self::Value;
    fn multiply(&mut self, x: impl Into<Self::Value>, y: impl Into<Self::Value>) -> Self::Value;
    fn divide(&mut self, x: impl Into<Self::Value>, y: impl Into<Self::Value>) -> Self::Value;
    fn and(&mut self, x: impl Into<Self::Value>, y: impl Into<Self::Value>) -> Self::Value;
    fn or(&mut self, x: impl Into<Self::Value>, y: impl Into<Self::Value>) -> Self::Value;
    fn xor(&mut self, x: impl Into<Self::Value>, y: impl Into<Self::Value>) -> Self::Value;
    fn add_bits(&mut self, x: impl Into<Self::Value>, y: impl Into<Self::Value>) -> Self::Value;
    fn subtract_bits(&mut self, x: impl Into<Self::Value>, y: impl Into<Self::Value>) -> Self::Value;
    fn less(&mut self, x: impl Into<Self::Value>, y: impl Into<Self::Value>) -> Self::Value;
    fn equal(&mut self, x: impl Into<Self::Value>, y: impl Into<Self::Value>) -> Self::Value;
    fn multiply_add(
        &mut self,
        x: impl Into<Self::Value>,
        y: impl Into<Self::Value>,
        z: impl Into<Self::Value>,
    ) -> Self::Value;
    fn select(
        &mut self,
        condition: Self::Value,
        yes: impl Into<Self::Value>,
        no: impl Into<Self::Value>,
    ) -> Self::Value;
    /// Keeps `x` from passing `limit`, upwards if that is positive. NaN stays NaN.
    fn limit(&mut self, x: Self::Value, limit: f64) -> Self::Value;
    fn shift_left(&mut self, x: Self::Value, by: i64) -> Self::Value;
    fn shift_right(&mut self, x: Self::Value, by: i64) -> Self::Value;

    #[inline(always)]
    fn negate(&mut self, x: Self::Value) -> Self::Value {
        self.xor(x, -0.0)
    }

    #[inline(always)]
    fn abs(&mut self, x: Self::Value) -> Self::Value {
        self.and(x, f64::from_bits(u64::MAX >> 1))
    }

    #[inline(always)]
    fn not(&mut self, x: Self::Value) -> Self::Value {
        self.xor(x, f64::from_bits(u64::MAX))
    }
}
