import fc from 'fast-check'
import { expect, test } from 'vitest'
import { findErrorRange } from '../browser/error-range.js'
import { extensionFor, fileNameFor } from './file-name.js'
import { describeLocation, errorEntriesOf } from './problem.js'
import { indent } from './syntax.js'

test('JSON is indented as JSON.stringify does it, and long numbers keep their digits', () => {
  const property = fc.property(fc.jsonValue({ maxDepth: 4 }), (value) => {
    expect(indent(JSON.stringify(value), 'json')).toBe(JSON.stringify(value, null, 2))
  })
  fc.assert(property, { seed: 6, numRuns: 300 })
  expect(indent('[12345678901234567890,"cut', 'json')).toBe('[\n  12345678901234567890,\n  "cut')
})

test('XML is indented only between tags', () => {
  expect(indent('<?xml version="1.0"?><a><b> x </b><c/><d></d><e><![CDATA[<f><g>]]></e></a>', 'xml')).toBe(
    '<?xml version="1.0"?>\n<a>\n  <b> x </b>\n  <c/>\n  <d></d>\n  <e><![CDATA[<f><g>]]></e>\n</a>',
  )
})

test('deep nesting does not make the indented text grow without bound', () => {
  expect(indent('['.repeat(10_000), 'json').length).toBeLessThan(400_000)
})

test.each([
  ['/api/movies/7', 'csv', 'text/csv', 'movies-7.csv'],
  ['/', 'text', 'text/plain', 'data.txt'],
  ['/genres/drama;from=1950;to=1959', 'hal', 'application/hal+json', 'genres-drama.json'],
  ['/films/Cl%C3%A9o%20de%205/', 'jsonp', 'text/javascript', 'films-Cléo-de-5.js'],
  ['/a/..%2F..%5Cb%', 'vnd.x', 'application/vnd.x', 'a-2F-5Cb.bin'],
])('the download of %s as %s is named sensibly', (path, format, mediaType, name) => {
  expect(fileNameFor(path, extensionFor(format, mediaType))).toBe(name)
})

test.each([
  [{ pointer: '#/cast/0/a~1b%20c' }, 'cast.0.a/b c'],
  [{ pointer: '#/page', in: 'querystring' }, 'query: page'],
  [{ pointer: '#' }, 'body'],
  [{ sheet: 'May', row: '3', column: 28 }, 'May: Row 3, column AB'],
])('the location of %j is "%s"', (entry, place) => {
  expect(errorEntriesOf({ errors: [{ ...entry, detail: '' }] }).map(describeLocation)).toEqual([place])
})

test.each([
  ['application/json', '[{"a":{"b":1},"b":2},{"b":[3,4]}]', { keys: ['1', 'b', '1'] }, '4'],
  ['application/json', '{"a":"b","\\u0062":true}', { keys: ['b'] }, 'true'],
  ['application/json', '{"a":[1]}', { keys: ['a', '5'] }, '['],
  ['text/csv', 'a;b\n"x;""y""";5" disk\n1;2', { row: 3, column: 2 }, '2'],
  ['text/csv', 'a,b\n1,2\n3', { row: 2 }, '1,2'],
  ['application/xml', '<film><years/><year>1</year></film>', { keys: ['year'] }, 'year'],
  ['application/yaml', '- year: 1\n- year: 2', { keys: ['1', 'year'] }, undefined],
])('in %s, %j at %j selects %j', (type, text, error, piece) => {
  const range = findErrorRange(text, type, error)
  expect(range && text.slice(...range)).toBe(piece)
})
