import { basename, resolve } from 'node:path'
import { transformSync } from 'esbuild'
import { XmlDocument, XsdValidator } from 'libxml2-wasm'
import { SaxesParser } from 'saxes'
import { onTestFinished } from 'vitest'
import { compile } from '../../packages/xsd/src/compile.js'
import { createApp, post } from './app.js'

export const XS = 'http://www.w3.org/2001/XMLSchema'
export const XSI = 'http://www.w3.org/2001/XMLSchema-instance'

/** Builds a schema file whose namespace is `urn:t`, unless `attributes` set another. */
export const schemaFile = (
  content,
  attributes = 'targetNamespace="urn:t" xmlns="urn:t" elementFormDefault="qualified"',
) => `<xs:schema xmlns:xs="${XS}" ${attributes}>\n${content}\n</xs:schema>`

/** Compiles an object that maps paths to contents. The first file is the entry point. */
export function compileFiles(files, options = {}) {
  const contents = new Map(Object.entries(files).map(([path, text]) => [resolve(path), text]))
  const read = (path) => {
    if (!contents.has(path)) throw Object.assign(new Error(basename(path)), { code: 'ENOENT' })
    return Buffer.from(contents.get(path))
  }
  return compile(Object.keys(files)[0], { ...options, read })
}

/** Runs generated code and returns its exports. */
export function exportsOf({ source }) {
  const module = { exports: {} }
  new Function('module', transformSync(source, { loader: 'ts', format: 'cjs' }).code)(module)
  return module.exports
}

/** Creates an app that responds with the body it receives. Returns a function that posts to that app. */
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
 * Returns a document's elements, attributes and texts in order, as an independent parser reads them. It omits prefixes,
 * comments, and whitespace between elements.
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

/**
 * Returns a function that validates a document with libxml2 and returns its first violation. Throws if libxml2 rejects
 * the XSD.
 */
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
