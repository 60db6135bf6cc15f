import type { Converter } from '@fastify-conneg/model'
import { markByNameOnly } from '@fastify-conneg/model/internal/converters'
import { withRowReader } from '@fastify-conneg/model/internal/reading'
import { csv, tsv, xlsx } from '@fastify-conneg/tables'
import { atom, rss, xml } from '@fastify-conneg/xml'
import { xmlRows } from '@fastify-conneg/xml/internal'
import { bytes } from './bytes/bytes.js'
import { cbor } from './cbor/cbor.js'
import { form } from './form/form.js'
import { hal } from './hal/hal.js'
import { json } from './json/json.js'
import { mergePatch } from './json/merge-patch.js'
import { jsonp } from './jsonp/jsonp.js'
import { msgpack } from './msgpack/msgpack.js'
import { multipart } from './multipart/multipart.js'
import { ndjson } from './ndjson/ndjson.js'
import { sse } from './sse/sse.js'
import { jsonRows } from './streaming/json-rows.js'
import { text } from './text/text.js'
import { yaml } from './yaml/yaml.js'

/** Creates a new list of the built-in converters. Each one loads its library only when it is used. */
export function builtInConverters(tables: { summaryRows?: 'keep' } = {}): Converter[] {
  return [
    () => withRowReader(json(), jsonRows),
    () => withRowReader(xml(), xmlRows(xml())),
    text,
    bytes,
    () => csv(tables),
    () => tsv(tables),
    () => markByNameOnly(xlsx(tables)),
    yaml,
    ndjson,
    cbor,
    msgpack,
    form,
    multipart,
    atom,
    rss,
    hal,
    jsonp,
    sse,
    mergePatch,
  ].map((create) => create())
}
