// The least that a Node function with Zap's four AWS clients could do: take an event, read one item and answer.

import { request } from "node:http";
import { text } from "node:stream/consumers";
import { DynamoDBClient, GetItemCommand } from "@aws-sdk/client-dynamodb";
import { S3Client } from "@aws-sdk/client-s3";
import { SecretsManagerClient } from "@aws-sdk/client-secrets-manager";
import { SQSClient } from "@aws-sdk/client-sqs";

export const clients = {
  table: new DynamoDBClient(),
  bucket: new S3Client(),
  secrets: new SecretsManagerClient(),
  queue: new SQSClient(),
};

/** Calls the Runtime API, and gives the invocation's id. `fetch` would add the time it takes to load. */
function runtime(method: string, path: string, body?: string): Promise<string> {
  const url = `http://${process.env.AWS_LAMBDA_RUNTIME_API}/2018-06-01/runtime/invocation/${path}`;
  return new Promise((resolve, reject) => {
    const call = request(url, { method }, (response) => {
      text(response).then(() => resolve(String(response.headers["lambda-runtime-aws-request-id"])), reject);
    });
    call.on("error", reject).end(body);
  });
}

async function serve(): Promise<never> {
  for (;;) {
    const id = await runtime("GET", "next");
    const Key = { p: { S: "run#absent" }, s: { S: "head" } };
    const { Item } = await clients.table.send(new GetItemCommand({ TableName: process.env.ZAP_TABLE, Key }));
    await runtime("POST", `${id}/response`, JSON.stringify({ statusCode: Item ? 200 : 404 }));
  }
}

serve();
