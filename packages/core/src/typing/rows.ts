import type { ServerEvent } from '@fastify-conneg/model'

type Row<Data> = Data | ServerEvent<Data>

/**
 * The iterables that may be sent where a schema describes `Data`, which is a list or one row of a list. A string does
 * not count as a list, and an array does not count as one row. A tuple allows no iterable, because the length of an
 * iterable is unknown.
 */
export type Rows<Data> = Data extends readonly (infer Item)[]
  ? number extends Data['length']
    ? AsyncIterable<Row<Item>> | (Iterable<Row<Item>> & object)
    : never
  : Data extends object
    ? AsyncIterable<Row<Data>> | IterableIterator<Row<Data>> | WithIterables<Data>
    : Data extends string | number | boolean
      ? AsyncIterable<Row<Data>> | IterableIterator<Row<Data>>
      : never

/**
 * An object whose lists may be iterables. This applies to all its lists, because a schema's type does not show which
 * ones `x-rows` names.
 */
type WithIterables<Data> = {
  [Key in keyof Data]:
    | Data[Key]
    | (NonNullable<Data[Key]> extends readonly (infer Item)[]
        ? AsyncIterable<Item> | IterableIterator<Item>
        : never)
}

/** The type of `request.body` on a route with `streamBody`. */
export type StreamedBody<Body> =
  Body extends AsyncIterable<unknown>
    ? Body
    : AsyncIterable<Body extends readonly (infer Item)[] ? Item : unknown>
