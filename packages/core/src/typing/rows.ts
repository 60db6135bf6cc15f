import type { ServerEvent } from '@fastify-conneg/model'

type Row<Data> = Data | ServerEvent<Data>

/**
 * The iterables that may be sent where a schema describes `Data`, which is a list or one row of it.
 * A string is no list, an array is no single row, and nothing tells whether an iterable has a tuple's length.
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

/** An envelope whose lists may be iterables. A schema's type does not tell which of them `x-rows` names. */
type WithIterables<Data> = {
  [Key in keyof Data]:
    | Data[Key]
    | (NonNullable<Data[Key]> extends readonly (infer Item)[]
        ? AsyncIterable<Item> | IterableIterator<Item>
        : never)
}

/** What `streamBody` makes of a body. */
export type StreamedBody<Body> =
  Body extends AsyncIterable<unknown>
    ? Body
    : AsyncIterable<Body extends readonly (infer Item)[] ? Item : unknown>
