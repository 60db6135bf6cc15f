import * as api from 'libxml2-wasm'
import { expect, test } from 'vitest'
import { chooseValidation } from './validation.js'

const XSD = '<schema xmlns="http://www.w3.org/2001/XMLSchema"><element name="qty" type="int"/></schema>'

test.each([
  ['are missing', undefined],
  ['throw', () => JSON.parse('{')],
  ['find nothing wrong', () => []],
])("if libxml2's undocumented members %s, its documented method validates", (_how, direct) => {
  const validate = chooseValidation(api, direct)
  const [schema, good, bad] = [XSD, '<qty>1</qty>', '\n\n<qty>x</qty>'].map((text) =>
    api.XmlDocument.fromString(text),
  )
  const validator = api.XsdValidator.fromDoc(schema)
  expect(validate(validator, good)).toEqual([])
  expect(validate(validator, bad)).toEqual([
    { line: 3, detail: expect.stringContaining("'x' is not a valid value") },
  ])
  for (const each of [validator, schema, good, bad]) each.dispose()
})
