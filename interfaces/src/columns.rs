use crate::{Frame, List, Name, Rotation, Time, Vector};

/// A value seen as a flat row of numbers, so that a launch file can name any field as a signal.
///
/// The order is that of `schema::Schema::columns`. A list has a column for each item that it
/// could hold. Flags are 0 or 1, choices count from 0, and times are in seconds.
pub trait Columns {
    /// The number of columns.
    const WIDTH: usize;

    /// The number in column `index`; `None` if that part is absent or is text.
    fn column(&self, index: usize) -> Option<f64>;
}

macro_rules! one_column {
    ($($type:ty: |$value:pat_param| $number:expr;)*) => {$(
        impl Columns for $type {
            const WIDTH: usize = 1;
            #[inline]
            fn column(&self, _: usize) -> Option<f64> {
                let $value = *self;
                $number
            }
        }
    )*};
}

one_column! {
    f64: |number| Some(number);
    u32: |count| Some(count.into());
    bool: |flag| Some(flag.into());
    Time: |time| Some(time.seconds());
    Name: |_| None;
}

impl<F: Frame> Columns for Vector<F> {
    const WIDTH: usize = 3;
    #[inline]
    fn column(&self, index: usize) -> Option<f64> {
        self.to_array().get(index).copied()
    }
}

impl<From: Frame, To: Frame> Columns for Rotation<From, To> {
    const WIDTH: usize = 4;
    #[inline]
    fn column(&self, index: usize) -> Option<f64> {
        self.to_array().get(index).copied()
    }
}

impl<T: Columns> Columns for Option<T> {
    const WIDTH: usize = T::WIDTH;
    #[inline]
    fn column(&self, index: usize) -> Option<f64> {
        self.as_ref()?.column(index)
    }
}

impl<T: Columns, const N: usize> Columns for List<T, N> {
    const WIDTH: usize = N * T::WIDTH;
    #[inline]
    fn column(&self, index: usize) -> Option<f64> {
        self.get(index / T::WIDTH)?.column(index % T::WIDTH)
    }
}
