import { isObject, rowsProperties } from '@fastify-conneg/model/internal/schema'
import { jsonOffer } from '../../plan/formats.js'
import type { ReplyAdapter } from '../reply-adapter.js'

/** One row of an envelope's list. */
export interface EnvelopeRow {
  list: string
  row: unknown
}

type List = AsyncIterable<unknown> | Iterable<unknown>
type Cursor = AsyncIterator<unknown> | Iterator<unknown>

const envelopes = new WeakMap<object, StreamedEnvelope>()

const isList = (value: unknown): value is List =>
  typeof value === 'object' && value !== null && (Symbol.asyncIterator in value || Symbol.iterator in value)
const cursorOf = (list: List): Cursor =>
  Symbol.asyncIterator in list ? list[Symbol.asyncIterator]() : list[Symbol.iterator]()

/**
 * An envelope is an object around lists of rows, which its schema names with `x-rows`. This class wraps an envelope
 * in which such a list is an iterable rather than an array. It iterates over the rows, one list after another.
 */
export class StreamedEnvelope implements AsyncIterator<EnvelopeRow> {
  /** The lists that are still open. A list has a cursor once its reading has begun. */
  readonly #open = new Map<string, Cursor | undefined>()
  #listsToRead: string[] = []

  private constructor(
    readonly members: Record<string, unknown>,
    /** The names of all `x-rows` lists that the object has. */
    readonly lists: readonly string[],
  ) {
    for (const name of lists) {
      this.#open.set(name, undefined)
      // A stream that fails before it is read must not crash the process. Its reader still finds the error later.
      if (isStream(members[name])) members[name].on('error', () => undefined)
    }
  }

  /** Returns true if a value is an envelope with an iterable list, and registers it for `StreamedEnvelope.of`. */
  static recognise(value: unknown, { exchange: { plan }, reply }: ReplyAdapter): boolean {
    if (!plan.responseSchemas.hasEnvelope || !plan.negotiates || !isObject(value)) return false
    const shape = plan.responseSchemas.find(reply.statusCode, jsonOffer)?.modelled.model.shape
    const lists = (shape ? rowsProperties(shape) : [])
      .map(({ name }) => name)
      .filter((name) => isList(value[name]))
    if (lists.every((name) => Array.isArray(value[name]) || 'toJSON' in (value[name] as object))) return false
    if (!envelopes.get(value)?.isUnread) envelopes.set(value, new StreamedEnvelope(value, lists))
    return true
  }

  static of(value: object): StreamedEnvelope | undefined {
    return envelopes.get(value)
  }

  get isUnread(): boolean {
    return this.#open.size === this.lists.length && [...this.#open.values()].every((cursor) => !cursor)
  }

  /** Chooses the lists to iterate over, and their order. */
  selectLists(names: readonly string[]): void {
    this.#listsToRead = names.filter((name) => this.lists.includes(name))
  }

  async next(): Promise<IteratorResult<EnvelopeRow>> {
    for (
      let list;
      (list = this.#listsToRead[0]) !== undefined && this.#open.has(list);
      this.#listsToRead.shift()
    ) {
      const cursor = this.#open.get(list) ?? cursorOf(this.members[list] as List)
      this.#open.set(list, cursor)
      const step = await cursor.next()
      if (!step.done) return { done: false, value: { list, row: step.value } }
      this.#open.delete(list)
    }
    return { done: true, value: undefined }
  }

  /** Closes every list, including those that were never read. */
  async return(): Promise<IteratorResult<EnvelopeRow>> {
    const open = [...this.#open]
    this.#open.clear()
    await Promise.all(
      open.map(async ([name, cursor]) => {
        const list = this.members[name] as List
        // Destroy a stream directly, because its iterator's `return()` would wait for the pending read.
        if (isStream(list)) list.destroy()
        else await (cursor ?? cursorOf(list)).return?.()
      }),
    )
    return { done: true, value: undefined }
  }
}

function isStream(
  value: unknown,
): value is { on(event: 'error', listener: () => void): void; destroy(): void } {
  return isObject(value) && typeof value.on === 'function' && typeof value.destroy === 'function'
}
