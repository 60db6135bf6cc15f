import type { Converter, WriteContext } from '../../contracts.js'
import type { Shape } from '../../schema/shape.js'
import type { Emitter, Put } from './emitter.js'
import type { FieldMask } from './field-mask.js'
import { generateWriter, type WriterOptions } from './generator.js'
import { OutputBuffer } from './output-buffer.js'
import { putText } from './scalars.js'
import type { Shaper } from './shaper.js'

/**
 * After a writer has written this many bytes, it is generated again as faster and larger ("unrolled") code. Tests
 * change the number.
 */
export const unrolling = { afterBytes: 1_000_000 }

interface GeneratedWriter {
  put: Put
  /** It is infinite once the writer is unrolled. */
  bytesUntilUnrolled: number
}

/** The writers for one response schema and one set of shaping options. Each is generated when it is first needed. */
export class WriterCache {
  readonly #writers = [new Map<string, GeneratedWriter>(), new Map<string, GeneratedWriter>()] as const
  readonly #options: WriterOptions[] = []

  /** Without `shaper`, the writers take plain data. */
  constructor(readonly shaper: Shaper | undefined) {}

  /** `name` is the cache key for the shape and the emitter. A client must not be able to cause new names. */
  get(name: string, shape: Shape, emitter: () => Emitter, isMasked: boolean): GeneratedWriter {
    const writers = this.#writers[isMasked ? 1 : 0]
    let writer = writers.get(name)
    if (!writer)
      writers.set(name, (writer = this.create(shape, emitter(), isMasked, unrolling.afterBytes === 0)))
    return writer
  }

  create(shape: Shape, emitter: Emitter, isMasked: boolean, isUnrolled: boolean): GeneratedWriter {
    const { shaper } = this
    const kind = 2 * Number(isMasked) + Number(isUnrolled)
    const options = (this.#options[kind] ??= { shaper, isMasked, isUnrolled, shared: new Map() })
    return {
      put: generateWriter(shape, emitter, options),
      bytesUntilUnrolled: isUnrolled ? Infinity : unrolling.afterBytes,
    }
  }
}

/** The generated writers, the shape and the field selection that a format needs to write one response. */
export class CodegenContext {
  constructor(
    private readonly writers: WriterCache,
    /** The shape of the whole value, or of each row of a stream. The mask has not been applied to it. */
    readonly shape: Shape,
    readonly mask: FieldMask | undefined,
  ) {}

  get takesPlainData(): boolean {
    return this.writers.shaper === undefined
  }

  /** Returns a function that stores one value, such as a row. */
  putFor(name: string, emitter: () => Emitter): PutRow {
    const { writers, shape, mask } = this
    const isMasked = mask !== undefined
    const writer = writers.get(name, shape, emitter, isMasked)
    return (out, at, value) => {
      if (writer.bytesUntilUnrolled < 0)
        Object.assign(writer, writers.create(shape, emitter(), isMasked, true))
      try {
        const end = writer.put(out, at, value, mask)
        writer.bytesUntilUnrolled -= end - at
        return end
      } catch (error) {
        throw writers.shaper?.locateError(error, value, shape) ?? error
      }
    }
  }
}

export type PutRow = (out: OutputBuffer, at: number, row: unknown) => number

/** Writes `head` and then the value into a buffer from the pool. */
export function writeToBuffer(put: PutRow, value: unknown, head = ''): OutputBuffer {
  const out = OutputBuffer.acquire()
  out.length = put(out, head === '' ? 0 : putText(out, 0, head), value)
  return out
}

/** Like a `RowWriter`, but it stores the rows directly in an `OutputBuffer`. */
export interface GeneratedRowWriter {
  start: string
  row: PutRow
  end: string
}

/** Writes a whole body. It needs no write context, so a route can keep it for many responses. */
export type CachedWriter = (value: unknown) => OutputBuffer

/**
 * Connects a format to the generator. `write` and `stream` may return `undefined`, and the format's generic writer is
 * then used.
 */
export interface GeneratedFormat {
  /** True if the generated writer is worth using even when the value is already plain data. */
  takesPlainData?: boolean
  /** It is called only for UTF-8. */
  write(value: unknown, context: WriteContext, codegen: CodegenContext): OutputBuffer | undefined
  /**
   * Creates a function that does the same as `write` without `pretty`. Only a format that needs nothing else from the
   * context has this method.
   */
  createCachedWriter?(codegen: CodegenContext): CachedWriter
  /** The `CodegenContext` is for one row of `list`. */
  stream?(context: WriteContext, codegen: CodegenContext, list: Shape): GeneratedRowWriter | undefined
}

// The keys are the converter's methods. If a copy of a converter replaces a method, its own method is used instead of
// generated code.
const generatedFormats = new WeakMap<object, GeneratedFormat>()

export function withGeneratedFormat<T extends Pick<Converter, 'write' | 'compile' | 'stream'>>(
  converter: T,
  format: GeneratedFormat,
): T {
  for (const method of [converter.write, converter.compile, converter.stream])
    if (method) generatedFormats.set(method, format)
  return converter
}

export function generatedFormatOf(
  { write, compile, stream }: Converter,
  use: 'write' | 'stream',
): GeneratedFormat | undefined {
  if (use === 'stream') return stream && generatedFormats.get(stream)
  return write && (!compile || generatedFormats.has(compile)) ? generatedFormats.get(write) : undefined
}
