"""Streaming FASTA and FASTQ parsers, and the lines of a FASTA record.

Text arrives in chunks that may end anywhere, with LF ends.
"""

from cpython.bytearray cimport PyByteArray_AS_STRING, PyByteArray_Resize
from cpython.bytes cimport PyBytes_FromStringAndSize
from cpython.list cimport PyList_GET_ITEM
from cpython.object cimport PyObject
from cpython.unicode cimport PyUnicode_DecodeUTF8
from libc.stdint cimport int64_t, uint8_t
from libc.string cimport memchr, memcpy, memset

from bioseq_cli.core.sequences.alphabet import FRAMESHIFT_SIGN, GAP, SEQUENCE_SIGNS


cdef extern from "Python.h":
    Py_ssize_t references "Py_REFCNT"(PyObject* value)

cdef enum Class:
    REFUSE, KEEP, SKIP, DIGIT, FRAMESHIFT

cdef enum:
    COMMENT_SAMPLE = 200

cdef enum State:
    LINE_START, TITLE, IGNORED, LETTERS, SEQUENCE_LINE_START, PLUS_LINE, QUALITY

cdef uint8_t GAP_BYTE = GAP


class Malformed(Exception):
    """Its arguments are the line number and the cause."""


cdef inline bint is_space(uint8_t byte) noexcept nogil:
    return byte == b" " or 9 <= byte <= 13


cdef inline bint only_letters(const uint8_t* text, Py_ssize_t length) noexcept nogil:
    cdef uint8_t highest = 0
    cdef Py_ssize_t i
    for i in range(length):  # no early exit, so that it is vectorised
        highest = max(highest, <uint8_t>((text[i] | 32) - 97))
    return highest < 26


cdef class Parser:
    """What both parsers have in common. Call `feed` with each chunk, and `take` now and then.

    A record is named by the first word of its header, or with `whole_titles` by all of it.
    """

    cdef uint8_t[256] classes
    cdef bytearray letters, title
    cdef list names, starts, lent
    cdef Py_ssize_t length  # of the part of `letters` that is in use
    cdef Py_ssize_t digits  # in the number that is being read, which may yet become letters
    cdef State state
    cdef readonly int64_t line
    cdef public bint whole_titles

    def __init__(self, bytes extra_letters=b"", int64_t line=1):
        """`extra_letters` are kept too: digits, for example, are otherwise position numbers."""
        cdef int byte
        for byte in range(256):
            self.classes[byte] = KEEP if 97 <= (byte | 32) <= 122 else REFUSE
        # Text pasted from a page has no-break spaces, and joined files have byte-order marks.
        for byte in b" \t\v\f\x1a0123456789\xc2\xa0\xef\xbb\xbf":
            self.classes[byte] = SKIP
        for byte in SEQUENCE_SIGNS + extra_letters:
            self.classes[byte] = KEEP
        self.letters, self.title = bytearray(), bytearray()
        self.names, self.starts, self.lent = [], [], []
        self.line = line

    @property
    def held(self):
        """The number of letters that have not been taken yet."""
        return self.length

    def feed(self, const uint8_t[::1] chunk):
        """Parse the next chunk, which must not be empty, or raise Malformed."""
        cdef const uint8_t* text = &chunk[0]
        cdef const uint8_t* end = text + chunk.shape[0]
        cdef const uint8_t* stop
        if len(self.letters) < self.length + self.digits + chunk.shape[0]:
            PyByteArray_Resize(self.letters, self.length + self.digits + chunk.shape[0])
        while text < end:
            stop = <const uint8_t*>memchr(text, b"\n", end - text)
            if not stop:
                self.read(text, end, False)
                break
            self.read(text, stop, True)
            self.line += 1
            text = stop + 1

    def take(self, bint final):
        """Hand over the names, letters and offsets of the complete records; if `final`, of all."""
        if final:
            self.feed(b"\n")
            self.line -= 1
            self.finish()
            self.starts.append(self.length)
        if len(self.starts) < 2:
            return [], bytearray(), [0]
        cdef Py_ssize_t count = len(self.starts) - 1, used = self.starts[count]
        names, letters, offsets = self.names[:count], self.letters, self.starts
        self.names, self.starts, self.letters = self.names[count:], [0], self.idle_buffer()
        self.length -= used
        self.letters[:self.length] = letters[used:used + self.length]
        PyByteArray_Resize(letters, used)
        self.lent.append(letters)
        return names, letters, offsets

    cdef bytearray idle_buffer(self):
        """Reuse a buffer that its reader has let go of, as new ones would fragment the heap."""
        while self.lent:
            if references(PyList_GET_ITEM(self.lent, 0)) == 1:
                return self.lent.pop(0)
            if len(self.lent) < 4:
                break
            self.lent.pop(0)
        return bytearray()

    cdef int read(self, const uint8_t* text, const uint8_t* end, bint line_ends) except -1:
        """Parse a piece of one line, which is its last piece if `line_ends`."""
        raise NotImplementedError

    cdef int finish(self) except -1:
        """Raise Malformed if the file may not end here."""
        return 0

    cdef const uint8_t* skip_blanks(self, const uint8_t* text, const uint8_t* end) noexcept:
        while text < end and self.classes[text[0]] == SKIP and not 48 <= text[0] <= 57:
            text += 1
        return text

    cdef int read_title(self, const uint8_t* text, const uint8_t* end, bint line_ends) except -1:
        """Gather a header, and start a new record when its line ends."""
        if self.title or not line_ends:
            self.title += text[:end - text]
            text = <const uint8_t*>PyByteArray_AS_STRING(self.title)
            end = text + len(self.title)
        if not line_ends:
            return 0
        while text < end and is_space(text[0]):
            text += 1
        cdef const uint8_t* stop = end if self.whole_titles else text
        while stop < end and not is_space(stop[0]):
            stop += 1
        self.names.append(PyUnicode_DecodeUTF8(<const char*>text, stop - text, "surrogateescape"))
        self.starts.append(self.length)
        if self.title:
            self.title = bytearray()
        return 0

    cdef int read_letters(self, const uint8_t* text, const uint8_t* end) except -1:
        """Append the letters of this text to the record, without blanks and digits."""
        cdef char* out = PyByteArray_AS_STRING(self.letters)
        cdef Py_ssize_t i, length = self.length
        if only_letters(text, end - text):
            memcpy(out + length, text, end - text)
            self.length += end - text
            return 0
        for i in range(end - text):
            if self.classes[text[i]] == REFUSE:
                self.refuse(text[i])
            out[length] = text[i]
            length += self.classes[text[i]] == KEEP
        self.length = length
        return 0

    cdef int refuse(self, uint8_t byte) except -1:
        what = repr(chr(byte)) if 32 < byte < 127 else f"the byte 0x{byte:02x}"
        hint = "; were two files joined without a line break?" if byte == b">" else ""
        name = self.names[len(self.names) - 1]
        raise Malformed(self.line, f"{what} cannot be part of the sequence of '{name}'{hint}")


cdef class FastaParser(Parser):
    """Parses FASTA, and lists what it skips for the caller to judge and then clear.

    `comments` has the line and the start of each comment inside a record. `stray_digits` has the
    line and the name of each record with digits that are not positions. With `keeps_columns`, those
    digits become '?'.
    """

    cdef public bint keeps_columns
    cdef readonly list comments, stray_digits
    cdef bytes comment
    cdef int64_t number
    cdef bint after_letter, line_has_letters, record_has_strays

    def __init__(self, bytes extra_letters=b"", int64_t line=1):
        super().__init__(extra_letters, line)
        cdef int byte
        for byte in b"0123456789" + FRAMESHIFT_SIGN:
            if self.classes[byte] != KEEP:
                self.classes[byte] = DIGIT if 48 <= byte <= 57 else FRAMESHIFT
        self.comments, self.stray_digits, self.comment = [], [], b""

    cdef int read(self, const uint8_t* text, const uint8_t* end, bint line_ends) except -1:
        if self.state == LINE_START:
            text = self.skip_blanks(text, end)
            if text == end:
                return 0
            if text[0] == b">":
                self.state, self.record_has_strays = TITLE, False
                text += 1
            elif text[0] == b";" or (text[0] == b"#" and self.classes[text[0]] == REFUSE):
                self.state = IGNORED
            elif self.names:
                self.state = LETTERS
                self.after_letter = self.line_has_letters = False
            else:
                raise Malformed(self.line, "expected a header line that starts with '>'")
        if self.state == LETTERS:
            self.read_numbered_letters(text, end, line_ends)
        elif self.state == TITLE:
            self.read_title(text, end, line_ends)
        elif self.names:
            self.comment += text[:min(end - text, COMMENT_SAMPLE - len(self.comment))]
            if line_ends:
                self.comments.append((self.line, self.comment))
                self.comment = b""
        if line_ends:
            self.state = LINE_START
        return 0

    cdef int read_numbered_letters(
        self, const uint8_t* text, const uint8_t* end, bint line_ends
    ) except -1:
        """Append the letters of this text to the record, and pass its numbers to `end_number`."""
        cdef char* out = PyByteArray_AS_STRING(self.letters)
        cdef Py_ssize_t i
        cdef uint8_t kind
        if text < end and not self.digits and only_letters(text, end - text):
            memcpy(out + self.length, text, end - text)
            self.length += end - text
            self.after_letter = self.line_has_letters = True
            return 0
        for i in range(end - text):
            kind = self.classes[text[i]]
            if kind == DIGIT:
                self.number = min(self.number, <int64_t>1 << 56) * 10 + (text[i] - 48)
                self.digits += 1
                continue
            if kind == REFUSE:
                self.refuse(text[i])
            if self.digits:
                self.end_number(kind != SKIP)
            self.after_letter = kind != SKIP
            if kind != SKIP:
                out[self.length] = text[i] if kind == KEEP else GAP_BYTE
                self.length += 1
                self.line_has_letters = True
        if line_ends and self.digits:
            self.end_number(False)
        return 0

    cdef bint could_count_letters(self, int64_t so_far) noexcept:
        """Whether a lone digit after letters may be their number, which may leave gaps out."""
        cdef const char* record = PyByteArray_AS_STRING(self.letters) + self.length - so_far
        return so_far <= self.number <= so_far + 1 or memchr(record, GAP_BYTE, so_far) != NULL

    cdef int end_number(self, bint before_letter) except -1:
        """Skip or report a number. One that touches a letter is a position only if it is right."""
        cdef int64_t so_far = self.length - self.starts[len(self.starts) - 1]
        cdef bint position = not self.after_letter and not before_letter
        if self.number >= 10:  # One digit is too often right by chance.
            position |= so_far <= self.number <= so_far + 1
        elif not so_far:
            position |= self.number == 1 and not self.keeps_columns
        elif position and self.line_has_letters:
            position = self.could_count_letters(so_far)
        if not position and not self.record_has_strays:
            self.stray_digits.append((self.line, self.names[len(self.names) - 1]))
            self.record_has_strays = True
        if not position and self.keeps_columns:
            memset(PyByteArray_AS_STRING(self.letters) + self.length, ord("?"), self.digits)
            self.length += self.digits
        self.digits = self.number = 0
        return 0


cdef class FastqParser(Parser):
    """Parses FASTQ. A record ends by its length, as qualities may begin with @ or +."""

    cdef int64_t qualities_due

    cdef int read(self, const uint8_t* text, const uint8_t* end, bint line_ends) except -1:
        cdef Py_ssize_t i, found = 0
        if self.state == LINE_START or self.state == SEQUENCE_LINE_START:
            text = self.skip_blanks(text, end)
            if text == end:
                return 0
            if self.state == SEQUENCE_LINE_START:
                self.state = PLUS_LINE if text[0] == b"+" else LETTERS
                if text[0] == b"@":
                    self.fail("has no '+' line")
            elif text[0] == b"@":
                self.state = TITLE
                text += 1
            elif self.names:
                self.fail("is not followed by an '@' line; do its qualities match its length?")
            else:
                raise Malformed(self.line, "expected a header line that starts with '@'")
        if self.state == TITLE:
            self.read_title(text, end, line_ends)
        elif self.state == LETTERS:
            self.read_letters(text, end)
        elif self.state == QUALITY:
            for i in range(end - text):
                found += text[i] > 32
            self.qualities_due -= found
        if line_ends:
            self.end_line()
        return 0

    cdef int end_line(self) except -1:
        if self.state == TITLE or self.state == LETTERS:
            self.state = SEQUENCE_LINE_START
            return 0
        if self.state == PLUS_LINE:
            self.qualities_due = self.length - self.starts[len(self.starts) - 1]
        if self.qualities_due < 0:
            self.fail("does not have one quality for each letter")
        self.state = QUALITY if self.qualities_due else LINE_START
        return 0

    cdef int finish(self) except -1:
        if self.state != LINE_START:
            self.fail("is truncated: the file ends before its qualities do")
        return 0

    cdef int fail(self, str cause) except -1:
        raise Malformed(self.line, f"read '{self.names[len(self.names) - 1]}' {cause}")


def wrapped(const uint8_t[:] letters, Py_ssize_t width):
    """Return the letters in lines of this width, each with its line end."""
    cdef Py_ssize_t i, start = 0, size = letters.shape[0]
    cdef bytes text = PyBytes_FromStringAndSize(NULL, size + (size + width - 1) // width)
    cdef char* out = text
    with nogil:
        while start < size:
            width = min(width, size - start)
            if letters.strides[0] == 1:
                memcpy(out, &letters[start], width)
            else:
                for i in range(width):
                    out[i] = letters[start + i]
            out[width] = b"\n"
            out += width + 1
            start += width
    return text
