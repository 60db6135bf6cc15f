import type { Later, TableTrace } from '@fastify-conneg/model/internal'
import type { InputView } from '../plan/inputs.js'
import type { Snapshot } from './snapshot.js'

/** What a converter has made of a body under one view of its schema. */
export interface Read {
  value: unknown
  view: InputView | undefined
  /** Why a text was left as it stands, by that text. */
  doubts: ReadonlyMap<string, string> | undefined
  /** The tables that it has come from. */
  tables: readonly TableTrace[]
}

/** A body that is read as its handler asks for rows. */
export interface Streamed {
  body: AsyncIterable<unknown>
  /** Drops what is unread. */
  release(): void
}

/** A body that came through the suite's parsers. */
export interface Received {
  /** For a forward to pass on. */
  bytes: Buffer
  read?: Read & {
    /** Present if the client may turn out to have another view. The snapshot is of `value` before any hook saw it. */
    again: { readAs(view: InputView): Later<Read>; snapshot: Snapshot } | undefined
  }
}
