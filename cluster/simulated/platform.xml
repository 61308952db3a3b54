<?xml version="1.0"?>
<!DOCTYPE platform SYSTEM "https://simgrid.org/simgrid.dtd">
<!-- 1,024 hosts of one core, each with a link of 10 GB/s and 2 microseconds. -->
<platform version="4.1">
  <cluster id="cluster" prefix="host" suffix="" radical="0-1023"
           speed="1Gf" bw="10GBps" lat="2us"/>
</platform>
