import type { MaybePromise } from '@fastify-conneg/model/internal/basics'
import type { TableTrace } from '@fastify-conneg/model/internal/reading'
import type { ProjectedRequestSchema } from '../../plan/request-schemas.js'
import type { BodySnapshot } from '../validation/snapshot.js'

/** A body as a converter has read it under one projection. */
export interface ParsedBody {
  value: unknown
  projected: ProjectedRequestSchema | undefined
  /** Maps each string that the reader did not convert to the reason for that. */
  ambiguities: ReadonlyMap<string, string> | undefined
  /** The tables that the value was read from. */
  tables: readonly TableTrace[]
}

/** A body whose rows are read as the handler asks for them. */
export interface StreamedBodyState {
  body: AsyncIterable<unknown>
  /** Discards the unread rest of the body. */
  release(): void
}

/** A body that came through the suite's parsers. */
export interface ReceivedBody {
  /** The raw body, which `forward()` passes on. */
  bytes: Buffer
  parsed?: ParsedBody & {
    /**
     * Reads the body again under another projection. It is set only if the client's projection is not known yet.
     * `snapshot` holds `value` as it was before any hook ran.
     */
    reread:
      | { readAs(projected: ProjectedRequestSchema): MaybePromise<ParsedBody>; snapshot: BodySnapshot }
      | undefined
  }
}
