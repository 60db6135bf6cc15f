import type { Converter, WriteContext } from '../contracts.js'
import type { Shape } from '../schema/shape.js'
import { Draft } from './draft.js'
import type { Emitter, Put } from './emitter.js'
import { generate, type WriterOptions } from './generator.js'
import type { Mask } from './mask.js'
import { putText } from './scalars.js'
import type { Shaping } from './shaping.js'

/**
 * After a writer has written this many bytes, it is generated again as faster and larger ("unrolled") code. Tests
 * change the number.
 */
export const unrolling = { afterBytes: 1_000_000 }

interface Writer {
  put: Put
  /** It is infinite once the writer is unrolled. */
  bytesUntilUnrolled: number
}

/** The writers for one response schema and one set of shaping options. Each is generated when it is first needed. */
export class Writers {
  readonly #writers = [new Map<string, Writer>(), new Map<string, Writer>()] as const
  readonly #options: WriterOptions[] = []

  /** Without `shaper`, the writers take plain data. */
  constructor(readonly shaping: Shaping | undefined) {}

  /** `name` is the cache key for the shape and the emitter. A client must not be able to cause new names. */
  get(name: string, shape: Shape, emitter: () => Emitter, isMasked: boolean): Writer {
    const writers = this.#writers[isMasked ? 1 : 0]
    let writer = writers.get(name)
    if (!writer)
      writers.set(name, (writer = this.create(shape, emitter(), isMasked, unrolling.afterBytes === 0)))
    return writer
  }

  create(shape: Shape, emitter: Emitter, isMasked: boolean, isUnrolled: boolean): Writer {
    const { shaping } = this
    const kind = 2 * Number(isMasked) + Number(isUnrolled)
    const options = (this.#options[kind] ??= { shaping, isMasked, isUnrolled, shared: new Map() })
    return {
      put: generate(shape, emitter, options),
      bytesUntilUnrolled: isUnrolled ? Infinity : unrolling.afterBytes,
    }
  }
}

/** The generated writers, the shape and the field selection that a format needs to write one response. */
export class Job {
  constructor(
    private readonly writers: Writers,
    /** The shape of the whole value, or of each row of a stream. The mask has not been applied to it. */
    readonly shape: Shape,
    readonly mask: Mask | undefined,
  ) {}

  get takesData(): boolean {
    return this.writers.shaping === undefined
  }

  /** Returns a function that stores one value, such as a row. */
  putter(name: string, emitter: () => Emitter): PutRow {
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
        throw writers.shaping?.placed(error, value, shape) ?? error
      }
    }
  }
}

export type PutRow = (out: Draft, at: number, row: unknown) => number

/** Writes `head` and then the value into a buffer from the pool. */
export function writeWith(put: PutRow, value: unknown, head = ''): Draft {
  const out = Draft.take()
  out.length = put(out, head === '' ? 0 : putText(out, 0, head), value)
  return out
}

/** Like a `RowWriter`, but it stores the rows directly in an `OutputBuffer`. */
export interface RowPutter {
  start: string
  row: PutRow
  end: string
}

/** Writes a whole body. It needs no write context, so a route can keep it for many responses. */
export type Pen = (value: unknown) => Draft

/**
 * Connects a format to the generator. `write` and `stream` may return `undefined`, and the format's generic writer is
 * then used.
 */
export interface Generating {
  /** True if the generated writer is worth using even when the value is already plain data. */
  takesData?: boolean
  /** It is called only for UTF-8. */
  write(value: unknown, context: WriteContext, job: Job): Draft | undefined
  /**
   * Creates a function that does the same as `write` without `pretty`. Only a format that needs nothing else from the
   * context has this method.
   */
  pen?(job: Job): Pen
  /** The `CodegenContext` is for one row of `list`. */
  stream?(context: WriteContext, job: Job, list: Shape): RowPutter | undefined
}

// The keys are the converter's methods. If a copy of a converter replaces a method, its own method is used instead of
// generated code.
const generating = new WeakMap<object, Generating>()

export function generates<T extends Pick<Converter, 'write' | 'compile' | 'stream'>>(
  converter: T,
  format: Generating,
): T {
  for (const method of [converter.write, converter.compile, converter.stream])
    if (method) generating.set(method, format)
  return converter
}

export function generatingOf(
  { write, compile, stream }: Converter,
  use: 'write' | 'stream',
): Generating | undefined {
  if (use === 'stream') return stream && generating.get(stream)
  return write && (!compile || generating.has(compile)) ? generating.get(write) : undefined
}
