/**
 * Tests an application that has its own S3 client, and knows nothing of hushtable.
 *
 * It keeps one encrypted record for each patient. Can the server tell whose is being read?
 *
 *     npx tsx examples/own-client.ts
 */
import { createCipheriv, createDecipheriv, randomBytes } from 'node:crypto';
import { GetObjectCommand, PutObjectCommand, S3Client } from '@aws-sdk/client-s3';
// In your own project: from 'hushtable/testing'.
import { compareTraces, startMockServer } from '../server-mock/index.js';

const PATIENTS = 8;

const mock = await startMockServer();
const { endpoint, region, credentials, bucket: Bucket } = mock;
const s3 = new S3Client({ endpoint, region, credentials, forcePathStyle: true });
const key = randomBytes(32);

async function write(patient: number, record: string): Promise<void> {
  const nonce = randomBytes(12);
  const cipher = createCipheriv('aes-256-gcm', key, nonce);
  const parts = [cipher.update(record.padEnd(100)), cipher.final()];
  const Body = Buffer.concat([nonce, cipher.getAuthTag(), ...parts]);
  await s3.send(new PutObjectCommand({ Bucket, Key: `patients/${patient}`, Body }));
}

async function read(patient: number): Promise<string> {
  const { Body } = await s3.send(new GetObjectCommand({ Bucket, Key: `patients/${patient}` }));
  const sealed = await Body!.transformToByteArray();
  const cipher = createDecipheriv('aes-256-gcm', key, sealed.subarray(0, 12));
  cipher.setAuthTag(sealed.subarray(12, 28));
  return Buffer.concat([cipher.update(sealed.subarray(28)), cipher.final()])
    .toString()
    .trim();
}

async function readAllAndKeep(patient: number): Promise<string> {
  const records = [];
  for (let each = 0; each < PATIENTS; each++) records.push(await read(each));
  return records[patient];
}

for (let patient = 0; patient < PATIENTS; patient++) await write(patient, `record ${patient}`);

for (const lookUp of [read, readAllAndKeep]) {
  const traces = [];
  for (const patient of [3, 7]) {
    mock.trace.splice(0);
    await lookUp(patient);
    traces.push({ label: `patient ${patient}`, trace: mock.trace.splice(0) });
  }
  console.log(`${lookUp.name}: ${compareTraces(traces).summary}`);
}

s3.destroy();
await mock.close();
