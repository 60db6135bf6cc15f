import { expect, test } from 'vitest'
import { compileFiles, schemaFile } from '../../../../test/support/xml-schemas.js'

const OCCURS = {
  '': '',
  '?': 'minOccurs="0"',
  '*': 'minOccurs="0" maxOccurs="unbounded"',
  '+': 'maxOccurs="unbounded"',
  2: 'minOccurs="2" maxOccurs="2"',
}

/** Parentheses are a sequence and brackets a choice. `_` is any element, and `~` one of another namespace. */
function warningsFor(model) {
  const content = `(${model})`.replace(
    /([([])([?*+2]?)|([)\]])|([a-z_~])([?*+2]?)/g,
    (_all, open, count, close, name, own) => {
      if (open) return `<xs:${open === '(' ? 'sequence' : 'choice'} ${OCCURS[count]}>`
      if (close) return `</xs:${close === ')' ? 'sequence' : 'choice'}>`
      if (/[a-z]/.test(name)) return `<xs:element name="${name}" type="xs:int" ${OCCURS[own]}/>`
      return `<xs:any namespace="${name === '_' ? '##any' : '##other'}" ${OCCURS[own]}/>`
    },
  )
  const xsd = schemaFile(`<xs:element name="r"><xs:complexType>${content}</xs:complexType></xs:element>`)
  return compileFiles({ 'a.xsd': xsd }).warnings
}

// A group's count follows its opening bracket.
test.each(['a? b? a', 'a+ a', '[(a b) (a c)]', '(* a b a?)', '(? a b) a', '[a b?] a', 'a? _', '~* _'])(
  '%s is ambiguous',
  (model) => {
    expect(warningsFor(model)).toEqual([expect.stringMatching(/^a\.xsd:2: Warning: .*ambiguous/)])
  },
)

test.each(['a? b a?', 'a2 a', 'a a?', '(* a+ b?)', '[* a b] c a', '(? a b) b', 'a? ~*', 'a _'])(
  '%s is not ambiguous',
  (model) => {
    expect(warningsFor(model)).toEqual([])
  },
)
