import { tagsIn, type Format } from '@fastify-conneg/model/internal'
import type { Route } from './route.js'
import { Content, type ModelledSchema, type SchemaCache } from './schemas.js'

export interface Input {
  modelled: ModelledSchema
  /** Its key in `content`, if the body has a schema for each media type. */
  key: string | undefined
  /** True if a projection can hide some of it. */
  tagged: boolean
}

/** The schemas of a route's request body. */
export class Inputs {
  readonly all: readonly Input[]
  /** True if a body needs more than Fastify's own validation. */
  readonly guarded: boolean
  readonly #content: Content<Input> | undefined

  constructor(route: Route, schemas: SchemaCache) {
    const body = route.options.schema?.body
    const create = (schema: unknown, key: string | undefined): Input => {
      const modelled = schemas.get(schema, 'input', route.scope)
      return { modelled, key, tagged: tagsIn(modelled.model.shape) !== undefined }
    }
    this.#content = body === undefined ? undefined : new Content(body, create)
    this.all = [...(this.#content?.entries.values() ?? [])]
    this.guarded = this.all.some(({ key, tagged }) => tagged || key !== undefined)
  }

  for(format: Pick<Format, 'parsed' | 'converter'>): Input | undefined {
    return this.#content?.for(format)
  }
}
