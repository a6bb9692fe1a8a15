# Blended against face-to-face CBT for anxiety disorders: equivalence, cost-effectiveness and budget impact.
# It follows the protocol of NTR4912 (Romijn and others, BMC Psychiatry 2015). The data are simulated, and the prices,
# the friction period, the thresholds and the budget model's assumptions are illustrative.
format: 1
title: Blended versus face-to-face CBT for anxiety disorders
seed: 2015

data:
  participants: {file: ../sample_data/blended_cbt/participants.csv}
  visits: {file: ../sample_data/blended_cbt/visits.csv}

design:
  participant: id
  arm: treatment
  control: face_to_face
  arms: [face_to_face, blended]
  cluster: site
  visit: visit
  visits: {w0: 0, w7: 7, w15: 15, w67: 67}
  time_unit: weeks
  baseline: w0
  labels: {face_to_face: Face-to-face CBT, blended: Blended CBT, w0: Baseline, w7: Week 7, w15: Week 15, w67: Week 67}

outcomes:
  bai: &scale {label: Beck Anxiety Inventory, range: [0, 63], unit: points, better: lower}
  bdi: {<<: *scale, label: Beck Depression Inventory-II}
  wsas: {<<: *scale, label: Work and Social Adjustment Scale, range: [0, 40]}
  bsi: {<<: *scale, label: Brief Symptom Inventory, range: [0, 212]}
  mastery: {<<: *scale, label: Mastery Scale, range: [5, 25], better: higher}
  response: &binary
    label: Response
    type: binary
    better: higher
    visits: [w15, w67]
    derive: bai <= 0.7 * baseline(bai)
  remission: {<<: *binary, label: Remission, derive: response and bai < 11}

  alliance: {label: Working alliance, range: [12, 60], unit: points, better: higher, visits: [w7]}
  satisfaction: {label: Client satisfaction, range: [8, 32], unit: points, better: higher, visits: [w15]}
  usability:
    label: System Usability Scale
    range: [0, 100]
    unit: points
    better: higher
    visits: [w15]
    derive: 2.5 * (20 + sus1 + sus3 + sus5 + sus7 + sus9 - sus2 - sus4 - sus6 - sus8 - sus10)
  adherence: {label: Sessions completed of 15, range: [0, 15], visits: [w15], derive: sessions + online_sessions}
  contacts: {label: Face-to-face contacts, range: [0, 15], visits: [w15], derive: sessions}
  cancellations: {label: Cancelled appointments, type: count, visits: [w15]}
  homework: {label: Time on homework, unit: hours, visits: [w15], derive: homework_hours}
  dropout: {label: Did not start or complete therapy, type: binary, better: lower, visits: [w15], derive: adherence < 12}
  recruitment_days: {label: Time from referral to randomisation, unit: days, visits: [w0]}
  therapist_time: {label: Therapist's time, unit: hours, visits: [w15], derive: 0.75 * sessions + feedback_minutes / 60}
  patient_time:
    label: Patient's time on sessions and homework
    unit: hours
    visits: [w15]
    derive: 0.75 * adherence + homework_hours

  utility:
    label: EQ-5D-5L utility
    better: higher
    eq5d:
      columns: [eq_mobility, eq_self_care, eq_activities, eq_pain, eq_anxiety]
      value_set: netherlands
  cost:
    label: Costs
    unit: EUR
    better: lower
    visits: [w0, w15, w67]
    costing:
      currency: EUR
      price_year: 2015
      price_source: Illustrative values, not a national tariff
      recall: 13  # three months; week 67's answers are scaled to twelve
      categories:
        intervention:
          resources:
            session: {label: Face-to-face session, volume: sessions, price: 98, once_at: w15}
            feedback: {label: Online feedback (hours), volume: feedback_minutes / 60, price: 130, once_at: w15}
            platform: {label: Platform licence, volume: adherence > 0, price: 150, once_at: w15, arms: blended}
        other_care:
          label: Other health care
          resources:
            gp: {label: General practice visit, volume: gp_visits, price: 33}
            mental_health: {label: Other mental health visit, volume: mental_health_visits, price: 98}
            hospital: {label: Outpatient visit, volume: hospital_visits, price: 91}
            medication: {label: Medication (days), volume: medication_days, price: 0.4}
        patient:
          label: Travel and patients' time
          resources:
            travel: {label: Travel to sessions (km), volume: 2 * distance_km * sessions, price: 0.19, once_at: w15}
            own_time: {label: Patient's time (hours), volume: patient_time, price: 14, once_at: w15}
        absence:
          label: Absence from work
          resources:
            short_absence:
              label: Short absence (hours)
              volume: sick_days * work_hours / 5
              price_by: &hourly_value
                age: age
                sex: sex
                prices:
                  Female: {18: 19, 25: 28, 35: 33, 45: 34}
                  Male: {18: 20, 25: 31, 35: 39, 45: 43}
            long_absence:
              label: Long absence (hours)
              volume: work_hours
              price_by: *hourly_value
              friction: {period: 12, absent: weeks_off, elasticity: 0.8}
        efficiency:
          label: Reduced efficiency at work
          resources:
            lost_hours:
              label: Hours lost at work
              volume: impaired_days * work_hours / 5 * (1 - efficiency / 10)
              price_by: *hourly_value
      perspectives:
        health_care: [intervention, other_care]
        societal: [intervention, other_care, patient, absence, efficiency]

checks:
  rules:
    adults: {require: age >= 18, label: Participants are adults}
    efficiency: {require: 0 <= efficiency <= 10, label: Efficiency at work is rated 0 to 10}
    online: {require: arm == "blended" or online_sessions == 0, label: Only blended CBT has online sessions}

imputations:
  chained: {method: chained, m: 50, iterations: 30, min_correlation: 0.2}

analyses:
  anxiety: &mixed
    label: Anxiety
    role: primary
    method: linear_mixed
    outcome: bai
    imputation: chained
    fixed: baseline + arm * visit
    random: {participant: 1}
    standardise_by: pooled_baseline_sd
    hypothesis:
      - {type: equivalence, visit: w15, margin_sd: 0.4}
      - {type: equivalence, visit: w67, margin_sd: 0.4}
  other_symptoms:
    <<: *mixed
    label: Depression, functioning, distress and mastery
    role: secondary
    outcome: [bdi, wsas, bsi, mastery]
    hypothesis: []
  rates:
    label: Response and remission
    role: secondary
    method: proportions
    outcome: [response, remission]
    imputation: chained
  process:
    label: Alliance, satisfaction, adherence and time
    role: secondary
    method: summary_measure
    outcome: [alliance, satisfaction, adherence, contacts, cancellations, homework, recruitment_days, therapist_time,
              patient_time]
  dropout: {label: Dropout from therapy, role: secondary, method: proportions, outcome: dropout,
            interval: miettinen_nurminen}
  usability: {label: Usability, role: secondary, method: summary_measure, outcome: usability, arms: blended}

  per_qaly:
    <<: &economic
      method: cost_effectiveness
      cost: cost
      perspective: societal
      effect: {qaly: utility}
      imputation: chained
      fixed: baseline + arm
      random: {cluster: 1}
      cost_model: {family: gamma, fixed: sqrt(baseline) + arm, any_cost: arm}
      discount: {costs: 0.04, effects: 0.015}
      willingness_to_pay: [0, 20000, 50000, 80000]
      # Each site has both arms, and three are too few to resample.
      bootstrap: {samples: 2000, resample: participants}
    label: Cost per QALY, societal
    role: primary
    sensitivity:
      <<: &therapy
        psychologist:  # from a junior one's rate to a clinical psychologist's
          {label: Type of psychologist, vary: price, of: [session, feedback], multiples: [0.75, 1.25]}
        sessions:
          {label: Number of sessions in the blended arm, vary: volume, of: [session, travel], arms: blended,
           multiples: [0.75, 1.25]}
      feedback_time: {label: Time spent on feedback, vary: volume, of: feedback, multiples: [0.5, 1.5]}
      platform_price: {label: Price of the platform, vary: price, of: platform, values: [0, 400]}
      other_care: {label: Prices of other health care, vary: price, of: other_care, multiples: [0.75, 1.25]}
      work: {label: Value of an hour's work, vary: price, of: [absence, efficiency], multiples: [0.75, 1.25]}
      friction: {label: Friction period in weeks, vary: friction_period, values: [6, 23]}
      discount: {label: Discount rate, vary: discount, values: [0, 0.06]}
  per_response: &per_case
    <<: *economic
    label: Cost per response, societal
    role: secondary
    effect: {outcome: response, visit: w67, baseline: bai}
    discount: {costs: 0.04}
    willingness_to_pay: [0, 5000, 10000, 20000]
    sensitivity: *therapy
  per_remission:
    <<: *per_case
    label: Cost per remission, societal
    effect: {outcome: remission, visit: w67, baseline: bai}
  health_care:
    <<: *economic
    label: Cost per QALY, health care
    role: secondary
    perspective: health_care
  least_squares:
    <<: *economic
    label: Cost per QALY, societal, by least squares
    role: sensitivity
    fixed: baseline + site + arm
    random: {}
    cost_model: {}

  budget:
    label: Budget impact
    role: secondary
    method: budget_impact
    currency: EUR
    price_year: 2015
    # The first three states last 15.4 months on average, which is the trial's 67 weeks, and so have its costs.
    states: [in_treatment, newly_in_remission, newly_treated_but_ill, in_remission, still_ill]
    cohort: {in_treatment: 2500}
    entering: {in_treatment: 2500}
    cycles_per_year: 4
    horizon_years: 4
    uptake: [0.1, 0.2, 0.3, 1]
    transitions:
      in_treatment:
        newly_in_remission: {analysis: rates, outcome: remission, quantity: proportion, visit: w15}
        newly_treated_but_ill: rest
      newly_in_remission: {in_remission: 0.242, newly_in_remission: rest}
      newly_treated_but_ill: {still_ill: 0.242, newly_treated_but_ill: rest}
      in_remission: {still_ill: {value: 0.15, over_months: 12}, in_remission: rest}
      still_ill: {in_remission: {value: 0.1, over_months: 12}, in_treatment: 0.02, still_ill: rest}
    perspectives:
      public_purse:  # all health care
        label: Public purse
        costs:
          in_treatment:
            - &intervention {analysis: health_care, quantity: category_cost, given: {category: intervention}}
            - &other_care {<<: *intervention, given: {category: other_care}, over_months: 15.4}
          newly_in_remission: *other_care
          newly_treated_but_ill: *other_care
          in_remission: {value: 300, over_months: 12}
          still_ill: {value: 900, over_months: 12}
      care_decision_maker:
        label: Care decision maker
        pays_for: intervention
        costs: {in_treatment: *intervention}

report:
  simulated_data: true
  registration: NTR4912 (the source trial)
  version: 1, after the protocol of 2015
  authors: {role: Trial statistician}
  signatories: [{role: Trial statistician}, {role: Principal investigator}]
  labels: {sessions: Face-to-face sessions, online_sessions: Online sessions, feedback_minutes: Minutes of feedback,
           homework_hours: Hours of homework}
  adherence: [process, dropout, usability]
  notes: >-
    Response is a fall of at least 30% on the Beck Anxiety Inventory, and remission is response with a score under 11.
    Therapy is complete at 12 of 15 sessions. That rule, the prices, the friction period, the willingness to pay and
    the budget model's assumptions are illustrative.
  consort:
    started: adherence > 0
    not_started_reason: why_not_started
    discontinued: adherence < 12
    discontinued_reason: why_discontinued
  baseline:
    age: Age in years
    sex: Sex
    site: Site
    diagnosis: Main diagnosis
    work_hours: Paid hours a week
    bai:
    bdi:
    utility:
    cost: Costs in the last three months (EUR)
  compare_at: [w7, w15, w67]

power:
  net_benefit:
    label: Net benefit
    method: net_benefit
    cost_difference: 832
    effect_difference: 0.02
    sd_cost: 800
    sd_effect: 0.02
    correlation: 0.1
    willingness_to_pay: 80000
    alpha: 0.05
    power: 0.8
    notes: The formula gives 78.3, which the protocol rounds to 78.
  one_sided: &two_means
    label: A limit of d = 0.4, one-sided
    method: two_means
    type: non_inferiority
    margin: 0.4
    sd: 1
    alpha: 0.05
    power: 0.8
    notes: This is the protocol's figure.
  equivalence:
    <<: *two_means
    label: A limit of d = 0.4, by two one-sided tests
    type: equivalence
    notes: Equivalence needs both tests to succeed, and so needs more people than the protocol's figure.
