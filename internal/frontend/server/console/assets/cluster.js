// The page of the cluster's health.

import { records } from "./api.js";
import { bar, bytes, count, h, toNumber } from "./dom.js";
import { grid } from "./grid.js";

const NEARLY_FULL = 0.9;

const named = (...names) => names.map((name) => ({ name }));

const usedShare = (free, total) => 1 - toNumber(free) / toNumber(total);

// A node that is down has no figures.
function gauge(share, label, className = "series0") {
  return Number.isFinite(share) ? h("div", { className: "measure" }, bar(share, className), label) : "";
}

function space(free, total, className) {
  return gauge(usedShare(free, total), `${bytes(free)} free of ${bytes(total)}`, className);
}

const isFull = (disk) => usedShare(disk.free_bytes, disk.bytes) >= NEARLY_FULL;

function verdict(nodes, disks) {
  const faults = [
    [nodes.filter((node) => node.state === "down"), "node", "down"],
    [nodes.filter((node) => node.state !== "down" && node.problem), "node", "with a problem"],
    [disks.filter(isFull), "disk", "nearly full"],
  ].filter(([found]) => found.length > 0).map(([found, noun, fault]) => `${count(found.length, noun)} ${fault}`);
  if (nodes.length === 0) faults.push("No node has joined");
  return h("p", { className: faults.length ? "health bad" : "health good" }, faults.join(", ") || `${count(nodes.length, "node")} up, and no problem`);
}

export async function clusterPage() {
  const [nodes, disks] = await Promise.all([records("SELECT * FROM system.nodes ORDER BY name"), records("SELECT * FROM system.disks ORDER BY node, disk")]);
  return [
    verdict(nodes, disks),
    h("h2", {}, "Nodes"),
    grid(named("Node", "State", "Threads", "Fragments", "Processor", "Memory", "Problem"), nodes.map((node) => [
      node.name,
      h("b", { className: node.state === "down" ? "bad" : "good" }, node.state),
      node.threads ?? "",
      node.fragments ?? "",
      gauge(toNumber(node.cpu_percent) / 100, `${Math.round(toNumber(node.cpu_percent))}%`),
      space(node.memory_free_bytes, node.memory_bytes),
      node.problem ?? "",
    ])),
    h("h2", {}, "Disks"),
    grid(named("Node", "Disk", "Space"), disks.map((disk) => [disk.node, disk.disk, space(disk.free_bytes, disk.bytes, isFull(disk) ? "bad" : "series0")])),
  ];
}
