import { expect, test } from 'vitest'
import { parsePointer, toPointer, toPointerFragment, valueAt } from './pointers.js'

test.each([
  [[], '', '#'],
  [[''], '/', '#/'],
  [['a/b', '0'], '/a~1b/0', '#/a~1b/0'],
  [['~1'], '/~01', '#/~01'],
  [['c%d', ' '], '/c%d/ ', '#/c%25d/%20'],
  [['\ud800'], '/\ud800', '#/%EF%BF%BD'],
])('%j is the pointer %j and the fragment %j', (keys, pointer, fragment) => {
  expect([toPointer(keys), parsePointer(pointer), toPointerFragment(keys)]).toEqual([pointer, keys, fragment])
})

test('a pointer leads to a value, and not into a scalar', () => {
  const root = { 'a/b': [null, 'text'] }
  const pointers = ['', '/a~1b/1', '/a~1b/1/length', '/a~1b/0/x', '/none/x']
  expect(pointers.map((each) => valueAt(root, each))).toEqual([root, 'text', undefined, undefined, undefined])
})
