import { encode as encodeMsgpack } from '@msgpack/msgpack'
import { encode as encodeCbor } from 'cbor2'
import { stringify as stringifyYaml } from 'yaml'

const isNested = (value) => typeof value === 'object' && value !== null

/** Flattens a record to pairs of a dotted name and a string. `null` becomes an empty string. */
function cellsOf(record, prefix = '') {
  return Object.entries(record).flatMap(([key, value]) =>
    isNested(value) ? cellsOf(value, `${prefix}${key}.`) : [[prefix + key, String(value ?? '')]],
  )
}

function element(name, value, attributes = '') {
  if (value === null) return `<${name} xsi:nil="true"/>`
  const content = isNested(value)
    ? Object.entries(value)
        .map(([key, member]) => element(key, member))
        .join('')
    : String(value).replaceAll('&', '&amp;').replaceAll('<', '&lt;')
  return `<${name}${attributes}>${content}</${name}>`
}

function table(record, delimiter) {
  const cells = cellsOf(record)
  const line = (side) => cells.map((cell) => `"${cell[side].replaceAll('"', '""')}"`).join(delimiter)
  return `${line(0)}\r\n${line(1)}\r\n`
}

/** Builds a multipart body. Each part is `[name, content, file name, media type]`. */
export function multipartOf(...parts) {
  const pieces = parts.flatMap(([name, content, filename, type]) => [
    `--b\r\nContent-Disposition: form-data; name="${name}"${filename === undefined ? '' : `; filename="${filename}"`}\r\n`,
    type ? `Content-Type: ${type}\r\n\r\n` : '\r\n',
    content,
    '\r\n',
  ])
  return Buffer.concat([...pieces, '--b--\r\n'].map((piece) => Buffer.from(piece)))
}

export const MULTIPART = 'multipart/form-data; boundary=b'

/**
 * Encodes a record in each readable format, without the suite's writers. If `isList` is set, the record is the only row
 * of a list.
 */
export const encodings = {
  json: { type: 'application/json', encode: JSON.stringify },
  xml: {
    type: 'application/xml',
    encode: (record) => element('r', record, ' xmlns:xsi="http://www.w3.org/2001/XMLSchema-instance"'),
  },
  yaml: { type: 'application/yaml', encode: (record) => stringifyYaml(record) },
  cbor: { type: 'application/cbor', encode: (record) => Buffer.from(encodeCbor(record)) },
  msgpack: { type: 'application/vnd.msgpack', encode: (record) => Buffer.from(encodeMsgpack(record)) },
  form: {
    type: 'application/x-www-form-urlencoded',
    encode: (record) => String(new URLSearchParams(cellsOf(record))),
  },
  multipart: { type: MULTIPART, encode: (record) => multipartOf(...cellsOf(record)) },
  ndjson: { type: 'application/x-ndjson', isList: true, encode: (record) => `${JSON.stringify(record)}\n` },
  csv: { type: 'text/csv', isList: true, encode: (record) => table(record, ',') },
  tsv: { type: 'text/tab-separated-values', isList: true, encode: (record) => table(record, '\t') },
}
