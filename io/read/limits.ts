export const MIB = 1024 * 1024;

/** A line, or a CSV row with its quoted line breaks, without its line end. */
export const MAX_LINE_BYTES = MIB;

/** Bounds the search for a closing quote, so that stray quotes cannot make reading quadratic. */
export const MAX_QUOTED_LINE_BREAKS = 100;

/** A JSON array or indented JSON, which is held in memory whole. */
export const MAX_DOCUMENT_BYTES = 64 * MIB;

/** An Avro header or block, before and after decompression. */
export const MAX_AVRO_BLOCK_BYTES = 64 * MIB;

/** In all the arrays and maps of one Avro record. */
export const MAX_AVRO_ITEMS = 1_000_000;

/** The fields and items of one Avro record, beyond those that its bytes account for. */
export const MAX_AVRO_SPARE_VALUES = 1000;

export const MAX_NAME_CHARS = 1000;

/** `RejectedRow.text`. */
export const MAX_REJECTED_CHARS = 200;

/** A CSV header must be among this many rows at the top, not counting empty ones. */
export const MAX_HEADER_ROW = 100;
