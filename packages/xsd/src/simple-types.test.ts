import { expect, test } from 'vitest'
import { compileFiles, echoing, exportsOf, libxml2, schemaFile } from '../../../test/support/xml-schemas.js'

const pattern = (value) => `string pattern=${value}`

/** A built-in type with facets, the texts that it takes, and those that it refuses. */
// prettier-ignore
const TYPES = [
  ['dateTime', ['2024-02-29T23:59:59.999+14:00', '2024-05-06T24:00:00', '-0044-03-15T12:00:00Z', '12024-01-01T00:00:00'], ['2023-02-29T00:00:00', '2024-05-06 10:00:00', '2024-05-06T10:00', '0000-01-01T00:00:00', '2024-05-06T10:00:00+14:01']],
  ['date maxExclusive=2025-01-01', ['2024-12-31', '1900-02-28Z'], ['2025-01-01', '1900-02-29', '2024-5-6']],
  ['time', ['10:00:00', '10:00:00.5-05:00'], ['10:00', '24:00:01']],
  ['gYearMonth', ['2024-05'], ['2024-13']],
  ['gMonthDay', ['--02-29'], ['--02-30']],
  ['gDay', ['---31'], ['---32']],
  ['gMonth', ['--12'], ['12']],
  ['duration maxInclusive=P1Y', ['PT0.5S', 'P364D', '-P2Y'], ['P13M', 'PT', 'P1.5D']],
  ['decimal totalDigits=4 minInclusive=-1.5', ['1.500', '-1.50', '9999'], ['10000', '-1.51', '1e1', '']],
  ['decimal enumeration=1.5', ['1.50'], ['1.51']],
  ['unsignedLong', ['18446744073709551615', '0'], ['18446744073709551616', '-1', '1.0']],
  ['negativeInteger', ['-1'], ['0']],
  ['integer pattern=\\d{4}', ['0042'], ['42']],
  ['hexBinary maxLength=2', ['', '0aFF'], ['0a0b0c', 'f']],
  ['base64Binary length=1', ['QQ=='], ['QUI=', 'QQ=', 'QR==']],
  ['language', ['de-CH'], ['de_CH', '']],
  ['NCName', ['größe.1'], ['a:b', '1a']],
  ['anyURI maxLength=5', ['a/b#c'], ['a/b#cd']],
  [pattern('a|b'), ['a', 'b'], ['ab', 'a\n']],
  [pattern('^a$'), ['^a$'], ['a']],
  [pattern('[a-z-[aeiou]]+'), ['xyz'], ['xaz']],
  [pattern('[^\\s\\d]\\S'), ['a1'], ['1a', 'a ']],
  [pattern('\\d\\w'), ['٣é'], ['1_', 'aa']],
  [pattern('\\p{Lu}\\P{L}'), ['Ä1'], ['ä1', 'ÄÄ']],
  [pattern('[\\p{IsBasicLatin}\\p{IsLatin-1Supplement}]{1,3}'), ['aÿ'], ['a€', 'aaaa']],
  [pattern('[+\\-]?[0-9/.-]{2}.'), ['-/-😀'], ['+a0a', '00\n']],
]

test.each(TYPES)('%s has the same verdicts in XML, in JSON and in libxml2', async (type, valid, invalid) => {
  const [base, ...facets] = type.split(' ')
  const restriction = facets.map((each) => each.replace(/^(\w+)=(.*)/, '<xs:$1 value="$2"/>')).join('')
  const xsd =
    schemaFile(`<xs:element name="r"><xs:complexType><xs:sequence><xs:element name="v"><xs:simpleType>
    <xs:restriction base="xs:${base}">${restriction}</xs:restriction>
    </xs:simpleType></xs:element></xs:sequence></xs:complexType></xs:element>`)
  const [send, violationIn] = [await echoing(exportsOf(compileFiles({ 'a.xsd': xsd })).r), libxml2(xsd)]
  for (const v of [...valid, ...invalid]) {
    const document = `<r xmlns="urn:t"><v>${v}</v></r>`
    expect(violationIn(document) === undefined, v).toBe(valid.includes(v))
    for (const response of [await send(document, 'xml', 'json'), await send(JSON.stringify({ v }), 'json')])
      expect(response.json(), v).toMatchObject(valid.includes(v) ? { v } : { status: 400 })
  }
})
