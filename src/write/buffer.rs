//! A byte buffer that lets a writer overshoot, so that it can use stores of one fixed size.

#[derive(Default)]
pub(crate) struct Buffer {
    /// Past `len` these are scratch.
    bytes: Vec<u8>,
    len: usize,
}

impl Buffer {
    pub fn len(&self) -> usize {
        self.len
    }

    pub fn bytes(&self) -> &[u8] {
        &self.bytes[..self.len]
    }

    pub fn clear(&mut self) {
        self.len = 0;
    }

    /// `size` bytes of scratch at the end. [`Self::keep`] makes the first of them contents.
    #[inline(always)]
    pub fn scratch(&mut self, size: usize) -> &mut [u8] {
        if self.bytes.len() < self.len + size {
            self.bytes.resize(self.len + size + (1 << 14), 0);
        }
        &mut self.bytes[self.len..self.len + size]
    }

    #[inline(always)]
    pub fn keep(&mut self, size: usize) {
        self.len += size;
    }

    #[inline(always)]
    pub fn push(&mut self, text: impl AsRef<[u8]>) {
        let text = text.as_ref();
        self.scratch(text.len()).copy_from_slice(text);
        self.keep(text.len());
    }

    #[inline]
    pub fn push_integer(&mut self, value: impl itoa::Integer) {
        self.push(itoa::Buffer::new().format(value));
    }
}
