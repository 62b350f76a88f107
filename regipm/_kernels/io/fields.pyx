"""Pieces of a line of text: cut out by columns, and quoted in messages."""


cdef Card card_of(Field text) noexcept:
    """Columns count characters, not bytes, and a tab reaches the next multiple of 8."""
    cdef Card card
    cdef const char* at = text.start
    cdef int k
    card.end = card.column[CARD + 1] = text.start + text.size
    for k in range(CARD + 1):
        card.column[k] = at
        if at < card.end and (at[0] != c"\t" or k % 8 == 7):
            at += 1
            while at < card.end and at[0] & 0xC0 == 0x80:  # a continuation byte of UTF-8
                at += 1
    return card


cdef Field cut(const Card* card, int first, int last) noexcept:
    """Columns first + 1 to last, without blanks at either end."""
    cdef const char* start = min(card.column[first], card.end)
    cdef const char* end = min(card.column[last], card.end)
    while start < end and is_blank(start[0]):
        start += 1
    while start < end and is_blank((end - 1)[0]):
        end -= 1
    return Field(start, end - start)


cdef str shown(Field field):
    return quote(decoded(field))


cpdef str quote(str text):
    return repr(text if len(text) <= 40 else text[:37] + "...")
