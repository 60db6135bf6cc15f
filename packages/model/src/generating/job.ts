import type { Converter, WriteContext } from '../contracts.js'
import type { Shape } from '../schema/shape.js'
import { Draft } from './draft.js'
import type { Emitter, Put } from './emitter.js'
import { generate, type WriterOptions } from './generator.js'
import type { Mask } from './mask.js'
import { putText } from './scalars.js'
import type { Shaping } from './shaping.js'

/** A writer is generated again, as faster and larger code, once it has written this many bytes. Tests lower it. */
export const unrolling = { afterBytes: 1_000_000 }

interface Writer {
  put: Put
  /** It is infinite once the writer is unrolled. */
  bytesUntilUnrolled: number
}

/** The writers for one response schema and one way of shaping it. Each is generated when it is first needed. */
export class Writers {
  readonly #writers = [new Map<string, Writer>(), new Map<string, Writer>()] as const
  readonly #options: WriterOptions[] = []

  /** Without `shaping`, they take plain data. */
  constructor(readonly shaping: Shaping | undefined) {}

  /** `name` stands for the shape and the emitter, and nothing that a client sends may add to the names. */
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

/** One response's use of generated writers. */
export class Job {
  constructor(
    private readonly writers: Writers,
    /** Of the whole value, or of each row of a stream. The mask has not been applied to it. */
    readonly shape: Shape,
    readonly mask: Mask | undefined,
  ) {}

  get takesData(): boolean {
    return this.writers.shaping === undefined
  }

  /** A function that stores one value, such as a row. */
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

/** The bytes of a body that is `head` and then a value. */
export function writeWith(put: PutRow, value: unknown, head = ''): Draft {
  const out = Draft.take()
  out.length = put(out, head === '' ? 0 : putText(out, 0, head), value)
  return out
}

/** A `RowWriter` that stores the handler's own rows. */
export interface RowPutter {
  start: string
  row: PutRow
  end: string
}

export type Pen = (value: unknown) => Draft

/** A format's use of the generator. Each method may give `undefined`, to have plain data written in the usual way. */
export interface Generating {
  /** True if it gains by a shape even where the value is plain data already. */
  takesData?: boolean
  /** It is asked only for UTF-8. */
  write(value: unknown, context: WriteContext, job: Job): Draft | undefined
  /** Gives what `write` does without `pretty`, if no more of the context counts. One such function serves many responses. */
  pen?(job: Job): Pen
  /** The job is for one row of `list`. */
  stream?(context: WriteContext, job: Job, list: Shape): RowPutter | undefined
}

// They are found by the converter's own methods, so that a copy of it which replaces one of those is obeyed.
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
