// Other systems' files, with their titles and spellings, and invented people.
import { stringify } from "csv-stringify/sync";

/** Each row is the first with some cells changed. */
const table = (usual, ...rows) =>
  stringify(
    rows.map((row) => ({ ...usual, ...row })),
    { header: true },
  );

const SOLD = "2026-03-01 10:00:00";
export const FAR = { seconds: "4102444799", iso: "2099-12-31T23:59:59Z" };
export const PAST = { seconds: "1609459199", iso: "2020-12-31T23:59:59Z" };

export const gumroad = (...rows) =>
  table(
    {
      "Purchase ID": "x==",
      "Item Name": "Plugin",
      "Buyer Name": "Una Buyer",
      "Purchase Email": "una@example.com",
      "Buyer Email": "una@example.com",
      "Purchase Date": "2026-03-01",
      "Zip Code": "",
      State: "",
      "Refunded?": "0",
      "Partial Refund ($)": "",
      "Fully Refunded?": "0",
      "Disputed?": "0",
      "Dispute Won?": "0",
      "Access Revoked?": "0",
      Variants: "",
      "Product ID": "qwert",
      "Giftee Email": "",
      Quantity: "1",
      Recurrence: "",
      "Subscription End Date": "",
      "License Key": "",
      "License Key Activation Count": "1",
      "License Key Enabled?": "1",
    },
    ...rows.map((row, at) => ({ "License Key": `GUM-000${at}`, ...row })),
  ) + "Totals,,,,\n";

export const edd = (...rows) =>
  table(
    {
      "License ID": "",
      "License Key": "",
      "License Status": "active",
      "Customer ID": "8",
      "Customer Email": "una@example.com",
      "Customer Name": "Una Buyer",
      "Product Name": "Its old name",
      "Price ID": "2",
      "Purchase Date": SOLD,
      "Expiration Date": FAR.seconds,
      "Activation Limit": "3",
      "Activation Count": "2",
      "Activated URLs": "a.example.com/, b.example.com/shop/",
    },
    ...rows.map((row, at) => ({ "License ID": at + 1, "License Key": `EDD-000${at}`, ...row })),
  );

export const lmfwc = `id,order_id,product_id,user_id,license_key,expires_at,valid_for,status,times_activated,times_activated_max,created_at
1,70,5,2,WOO-0001,2099-12-31 23:59:59,30,DELIVERED,1,3,${SOLD}
2,71,5,2,WOO-0002,,,SOLD,4,,${SOLD}
3,72,5,2,WOO-0003,,10,SOLD,0,1,2020-12-21 23:59:59
4,,5,,WOO-0004,,365,ACTIVE,,1,${SOLD}
5,,5,,WOO-0005,,,INACTIVE,,1,${SOLD}`;

export const envato = `amount,sold_at,license,support_amount,supported_until,code
9,2026-03-01T10:00:00+11:00,Regular License,0,2020-09-01T10:00:00+10:00,ENV-0001
9,2026-03-01T10:00:00+11:00,Extended License,0,2020-09-01T10:00:00+10:00,ENV-0002`;

export const freemius = `id,plugin_id,pricing_id,quota,activated_local,expiration,secret_key,is_cancelled
1,3,4,5,0,2099-12-31 23:59:59,sk_a;<1>%0001,false
2,3,4,,0,,sk_a;<1>%0002,false
3,3,4,1,0,,sk_a;<1>%0003,true`;

export const wcApiManager = `api_resource_id,activations_purchased,activations_purchased_total,active,access_expires,access_granted,master_api_key,product_order_api_key,refund_qty,variation_id
1,5,10,1,${FAR.seconds},1509459199,MASTER-1,ORDER-0001,0,0
2,1,1,0,${PAST.seconds},1509459199,MASTER-1,ORDER-0002,0,0
3,1,1,1,0,1509459199,MASTER-2,ORDER-0003,0,0`;

export const lemonSqueezy = `store_id,order_item_id,user_name,user_email,key,key_short,activation_limit,disabled,status,status_formatted,expires_at,test_mode
1,1,Una Buyer,una@example.com,LEMON-0001,XXXX-0001,,0,inactive,Inactive,,false
1,2,Una Buyer,una@example.com,LEMON-0002,XXXX-0002,2,1,active,Active,,false`;

export const keygen = `name,key,expiry,status,uses,suspended,floating,maxMachines,maxUses
Studio,KEYGEN-0001,,INACTIVE,0,false,true,,
Studio,KEYGEN-0002,,BANNED,0,false,true,3,`;

export const paddle = `Order ID,Product ID,Product Name,Customer Email,License Code,Date Sent,Paddle Issued License,Paddle License ID
9,77,Plugin,una@example.com,PADDLE-0001,${SOLD},Yes,1`;
