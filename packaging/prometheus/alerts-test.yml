# promtool test rules alerts-test.yml. Bridge a is healthy throughout; everything goes wrong with bridge b.
rule_files: [alerts.yml]
tests:
  - interval: 1m
    input_series:
      - {series: 'up{job="pbatm", instance="a"}', values: 1x20}
      - {series: 'up{job="pbatm", instance="b"}', values: 1x2 0x18}
      - {series: 'pbatm_port_up{instance="a"}', values: 1x20}
      - {series: 'pbatm_port_up{instance="b"}', values: 1x2 0x18}
      - {series: 'pbatm_peer_up{instance="a", peer="c"}', values: 1x20}
      - {series: 'pbatm_peer_up{instance="b", peer="c"}', values: 1x2 0x18}
      - {series: 'pbatm_station_up{instance="a", address="7"}', values: 0x20}
      - {series: 'pbatm_station_up{instance="b", address="8"}', values: 1x2 0x18}
      - {series: 'pbatm_ring_events_total{instance="a", kind="token_loss"}', values: 0x10 1x10}
      - {series: 'pbatm_ring_events_total{instance="b", kind="token_loss"}', values: 0x2 1+1x18}
      - {series: 'pbatm_dropped_total{instance="a", reason="parity"}', values: 0+1x20}
      - {series: 'pbatm_dropped_total{instance="b", reason="parity"}', values: 0x2 60+60x18}
      - {series: 'pbatm_slot_time_seconds{instance="a"}', values: 0.1x20}
      - {series: 'pbatm_slot_time_seconds{instance="b"}', values: 0.01x20}
      - {series: 'pbatm_backbone_rtt_seconds_bucket{instance="a", le="0.01"}', values: 0+120x20}
      - {series: 'pbatm_backbone_rtt_seconds_bucket{instance="a", le="+Inf"}', values: 0+120x20}
      - {series: 'pbatm_backbone_rtt_seconds_bucket{instance="b", le="0.01"}', values: 0+120x20}
      - {series: 'pbatm_backbone_rtt_seconds_bucket{instance="b", le="+Inf"}', values: 0+120x20}
    promql_expr_test:
      - expr: ALERTS{alertstate="firing"}
        eval_time: 2m
        exp_samples: []
      - expr: count by (alertname, instance) (ALERTS{alertstate="firing"})
        eval_time: 15m
        exp_samples:
          - {labels: '{alertname="PbatmBridgeDown", instance="b"}', value: 1}
          - {labels: '{alertname="PbatmPortDown", instance="b"}', value: 1}
          - {labels: '{alertname="PbatmPeerDown", instance="b"}', value: 1}
          - {labels: '{alertname="PbatmStationLost", instance="b"}', value: 1}
          - {labels: '{alertname="PbatmTokenLosses", instance="b"}', value: 1}
          - {labels: '{alertname="PbatmDrops", instance="b"}', value: 1}
          - {labels: '{alertname="PbatmRoundTripNearSlotTime", instance="b"}', value: 1}
