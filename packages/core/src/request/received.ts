import type { Later, TableTrace } from '@fastify-conneg/model/internal'
import type { InputView } from '../plan/inputs.js'
import type { Snapshot } from './snapshot.js'

/** A body as a converter has read it under one projection. */
export interface Read {
  value: unknown
  view: InputView | undefined
  /** Maps each string that the reader did not convert to the reason for that. */
  doubts: ReadonlyMap<string, string> | undefined
  /** The tables that the value was read from. */
  tables: readonly TableTrace[]
}

/** A body whose rows are read as the handler asks for them. */
export interface Streamed {
  body: AsyncIterable<unknown>
  /** Discards the unread rest of the body. */
  release(): void
}

/** A body that came through the suite's parsers. */
export interface Received {
  /** The raw body, which `forward()` passes on. */
  bytes: Buffer
  read?: Read & {
    /**
     * Reads the body again under another projection. It is set only if the client's projection is not known yet.
     * `snapshot` holds `value` as it was before any hook ran.
     */
    again: { readAs(view: InputView): Later<Read>; snapshot: Snapshot } | undefined
  }
}
