import { basename, resolve } from 'node:path'
import { transformSync } from 'esbuild'
import { XmlDocument, XsdValidator } from 'libxml2-wasm'
import { SaxesParser } from 'saxes'
import { onTestFinished } from 'vitest'
import { compile } from '../../packages/xsd/src/compile.js'
import { createApp, post } from './app.js'

export const XS = 'http://www.w3.org/2001/XMLSchema'
export const XSI = 'http://www.w3.org/2001/XMLSchema-instance'

/** A schema file whose namespace is `urn:t`, unless `attributes` say otherwise. */
export const schemaFile = (
  content,
  attributes = 'targetNamespace="urn:t" xmlns="urn:t" elementFormDefault="qualified"',
) => `<xs:schema xmlns:xs="${XS}" ${attributes}>\n${content}\n</xs:schema>`

/** Compiles files that are given by their paths. The first is the entry. */
export function compileFiles(files, options = {}) {
  const contents = new Map(Object.entries(files).map(([path, text]) => [resolve(path), text]))
  const read = (path) => {
    if (!contents.has(path)) throw Object.assign(new Error(basename(path)), { code: 'ENOENT' })
    return Buffer.from(contents.get(path))
  }
  return compile(Object.keys(files)[0], { ...options, read })
}

/** The exports of generated code. */
export function exportsOf({ source }) {
  const module = { exports: {} }
  new Function('module', transformSync(source, { loader: 'ts', format: 'cjs' }).code)(module)
  return module.exports
}

/** An app that answers with the body that it gets, and a function that posts to it. */
export async function echoing(schema, options = {}, server = {}) {
  const app = await createApp({}, server)
  const formats = { consumes: ['xml', 'json'], produces: ['xml', 'json'] }
  app.post(
    '/',
    { ...formats, schema: { body: schema, response: { 200: schema } }, ...options },
    (request) => request.body,
  )
  await app.ready()
  return (payload, from = 'xml', to = from) =>
    post(app, '/', `application/${from}`, payload, { accept: `application/${to}` })
}

/**
 * A document's elements, attributes and texts in their order, as another parser than ours sees them. It does not show
 * prefixes, comments, or the space between elements.
 */
export function nodesOf(document) {
  const parser = new SaxesParser({ xmlns: true })
  const nodes = []
  let text = ''
  const expanded = (value) =>
    value.replace(/^\s*([\w.-]+):([\w.-]+)\s*$/, (name, prefix, local) =>
      parser.resolve(prefix) ? `{${parser.resolve(prefix)}}${local}` : name,
    )
  const typeName = (value) =>
    value.includes(':') ? expanded(value) : `{${parser.resolve('') ?? ''}}${value}`
  const flush = () => {
    if (text.trim() !== '') nodes.push(['text', text])
    text = ''
  }
  parser.on('text', (more) => (text += more))
  parser.on('cdata', (more) => (text += more))
  parser.on('opentag', ({ uri, local, attributes }) => {
    flush()
    nodes.push(['start', `{${uri}}${local}`])
    const own = Object.values(attributes).filter(({ name }) => !/^xmlns(?::|$)/.test(name))
    const spelled = own.map((each) => [
      `@{${each.uri}}${each.local}`,
      each.uri === XSI && each.local === 'type' ? typeName(each.value) : each.value,
    ])
    nodes.push(...spelled.sort(([a], [b]) => a.localeCompare(b)))
  })
  parser.on('closetag', () => {
    flush()
    nodes.push(['end', ''])
  })
  parser.write(document).close()
  return nodes
}

/** libxml2's verdicts under an XSD: a function that gives a document's first violation. Throws for an XSD that it refuses. */
export function libxml2(xsd) {
  const schema = XmlDocument.fromString(xsd)
  const validator = XsdValidator.fromDoc(schema)
  onTestFinished(() => [validator, schema].forEach((each) => each.dispose()))
  return (text) => {
    const document = XmlDocument.fromString(text)
    try {
      return void validator.validate(document)
    } catch (error) {
      return error.message
    } finally {
      document.dispose()
    }
  }
}
