import type { Readable } from 'node:stream'
import type { Body } from '@fastify-conneg/model'
import { connegError, encodeText, type Offer } from '@fastify-conneg/model/internal'
import type { FastifyReply } from 'fastify'

/** The buffers that hold UTF-8 text, and so are labelled as text is. */
const texts = new WeakSet<Uint8Array>()

/** Joins a text's pieces as bytes. V8 maps fresh pages for each string past 128 kB, which can take longer than writing it did. */
export function joinText(text: string | readonly string[], charset: string): Body {
  if (typeof text === 'string') return text
  if (charset !== 'utf-8') return text.join('')
  const bytes = Buffer.allocUnsafe(text.reduce((length, piece) => length + Buffer.byteLength(piece), 0))
  let offset = 0
  for (const piece of text) offset += bytes.write(piece, offset)
  texts.add(bytes)
  return bytes
}

/** Sets `Content-Type` for a written body, and gives the body in a form that Fastify sends. */
export function label(reply: FastifyReply, body: Body, offer: Offer): Body {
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
