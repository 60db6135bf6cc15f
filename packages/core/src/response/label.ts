import type { Readable } from 'node:stream'
import type { Body } from '@fastify-conneg/model'
import { connegError, encodeText, isObject, type Draft, type Offer } from '@fastify-conneg/model/internal'
import type { Outlet } from './outlet.js'
import type { Rendered } from './roles.js'

/** The buffers that hold UTF-8 text, and so are labelled as text is. */
const texts = new WeakSet<Uint8Array>()

/** A body for any other use than sending it. Those who look at a text expect a string. */
export function asString<Given>(body: Given): Given | string {
  return texts.has(body as Buffer) ? (body as Buffer).toString() : body
}

/** Node sends a short string in one piece with the headers. */
const SHORT = 2048

/** UTF-8 as a body. It stays bytes where it can, which saves decoding and encoding it. */
export function asText(outlet: Outlet, draft: Draft): Body {
  if (draft.length < SHORT || outlet.hasSendHooks) return draft.toText()
  const bytes = draft.toBuffer()
  texts.add(bytes)
  return bytes
}

/** A reply, or what sets its `Content-Type`. */
export interface Labelled {
  type(contentType: string): unknown
}

/** Sets `Content-Type` for a written body, and gives the body in a form that Fastify sends. */
export function label(reply: Labelled, body: Body, offer: Offer): Body {
  if (typeof body === 'string') {
    reply.type(offer.textType)
    return offer.charset === 'utf-8' ? body : encodeText(body, offer.charset)
  }
  if (body instanceof Uint8Array) {
    reply.type(texts.has(body) ? offer.textType : offer.mediaType)
    return Buffer.isBuffer(body) ? body : Buffer.from(body.buffer, body.byteOffset, body.byteLength)
  }
  reply.type(offer.mediaType)
  if (typeof (body as Partial<Readable> | undefined)?.pipe === 'function') return body
  throw connegError(
    'FST_CONNEG_CANNOT_WRITE',
    `The writer for "${offer.parsed.essence}" gave no string, Uint8Array or stream.`,
  )
}

/** The same for what a page has given, which may be of another type than was asked for. */
export function labelRendered(reply: Labelled, done: Rendered, offer: Offer): Body {
  return isObject(done) && 'sentAs' in done ? label(reply, done.body, done.sentAs) : label(reply, done, offer)
}
